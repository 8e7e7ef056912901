// The source of dump.fst:  iverilog dump.v && vvp a.out -fst
`timescale 1ms / 1us

module inner (input wire sync);
endmodule

module top;
  reg te = 0;
  wire [3:0] bus = {1'b0, te, 2'b01};
  inner inner (.sync(te));

  task pulse(input integer after);
    begin
      #(after - 1) te = 1;
      #1 te = 0;
    end
  endtask

  initial begin
    $dumpfile("dump.fst");
    $dumpvars;
    pulse(3); pulse(10); pulse(20); pulse(8); pulse(16); pulse(14); pulse(20);
  end

  initial begin
    #20 $dumpoff;
    #5 $dumpon;
  end
endmodule
