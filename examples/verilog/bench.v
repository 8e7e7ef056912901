// Feeds the controller a game that drops from 60 to 35 frames a second, and dumps its lines.
//
//     iverilog -o bench bench.v tcon.v && vvp bench      (-P bench.MENDED=1 for the mended design)
//     tconscope replay tcon.vcd --scan scan --pol pol --frame frame --headless --script checks.txt

`timescale 1us / 1us

module bench;
  parameter MENDED = 0;

  reg clk = 0;
  reg frame = 0;
  wire scan, pol;

  tcon #(.MENDED(MENDED)) dut (.clk(clk), .frame(frame), .scan(scan), .pol(pol));

  always #5 clk = !clk;  // 100 kHz

  task send(input integer frames, input integer clocks);
    repeat (frames) begin
      @(negedge clk) frame = 1;
      @(negedge clk) frame = 0;
      repeat (clocks - 2) @(negedge clk);
    end
  endtask

  initial begin
    $dumpfile("tcon.vcd");
    $dumpvars(0, frame, scan, pol);
    send(60, 1667);
    send(140, 2857);
    $finish;
  end
endmodule
