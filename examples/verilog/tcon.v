// A small variable-refresh timing controller with a DC bias fault, which MENDED = 1 cures.
//
// It scans when a frame arrives and inverts the polarity at every scan. When frames come more slowly
// than the panel can hold a picture, it scans the old one again. The faulty design waits as long as
// it may for that. Each frame then gets one long hold and one short one, so the long hold always has
// the same polarity. The mended design splits a slow frame into three equal holds.

`timescale 1us / 1us

module tcon #(
    parameter MENDED   = 0,
    parameter SCAN     = 695,  // clocks in one scan
    parameter MAX_HOLD = 2083  // clocks that the panel can hold a picture for
) (
    input  wire clk,
    input  wire frame,     // high for one clock when a frame has arrived
    output reg  scan = 0,  // high for one clock as a scan starts
    output reg  pol  = 0   // high for positive polarity
);
  reg [15:0] held = SCAN;  // clocks since the last scan started
  reg [15:0] age = 0;  // clocks since the last frame arrived
  reg [15:0] interval = 0;  // clocks between the last two frames
  reg [1:0] rescans = 0;  // of the frame on the panel
  reg waiting = 0;  // a frame has not been scanned yet

  wire is_split = MENDED && interval > MAX_HOLD && interval / 3 <= MAX_HOLD && rescans < 2;
  wire [15:0] longest_hold = is_split ? interval / 3 : MAX_HOLD;
  wire has_frame = frame || waiting;
  wire starts = held >= SCAN && (has_frame || held >= longest_hold);

  always @(posedge clk) begin
    scan <= starts;
    pol <= pol ^ starts;
    held <= starts ? 1 : held + 1;
    waiting <= has_frame && !starts;
    if (starts) rescans <= has_frame ? 0 : rescans + (rescans < 2);
    if (frame) interval <= age;
    age <= frame ? 1 : age + (age < 16'hffff);
  end
endmodule
