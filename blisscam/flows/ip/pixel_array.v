// The digital halves of all the pixels: groups of eight, tiled and joined to the chip's lines.
// Pixel (x, y) is entry y * WIDTH + x of `comparators`, `power_up`, `converting` and `holding`,
// which go to its analog half. Each line of a bus is the OR of the groups along it.
module ARRAY #(parameter WIDTH = 8, HEIGHT = 2) (
  input clk,
  input [PHASE_BITS-1:0] phase,
  input [PIXEL_BITS-1:0] count,
  input [3:0] theta,
  input convert_all,
  input [HEIGHT-1:0] rows,
  input [WIDTH-1:0] columns,
  input [WIDTH*HEIGHT-1:0] comparators,
  input [WIDTH*HEIGHT*10-1:0] power_up,
  output [WIDTH*HEIGHT-1:0] converting,
  output reg [WIDTH-1:0] events,
  output reg [HEIGHT*(PIXEL_BITS+1)-1:0] samples,
  input [1:0] hold_off,
  output [WIDTH*HEIGHT-1:0] holding
);
  localparam GROUPS = (WIDTH + 7) / 8, SAMPLE = PIXEL_BITS + 1;
  wire [GROUPS*8-1:0] selects = columns;  // A row's last group may have pixels to spare.
  wire [HEIGHT*GROUPS*8-1:0] group_events;
  wire [HEIGHT*GROUPS*SAMPLE-1:0] group_samples;

  genvar x, y;
  generate
    for (y = 0; y < HEIGHT; y = y + 1) begin : row
      wire [GROUPS*8-1:0] active, held;
      wire row_off = y % 2 == 1 && hold_off[0] || y % 4 >= 2 && hold_off[1];
      wire [GROUPS*8-1:0] compared = comparators[y*WIDTH +: WIDTH];
      wire [GROUPS*80-1:0] woken = power_up[y*WIDTH*10 +: WIDTH*10];
      assign converting[y*WIDTH +: WIDTH] = active[WIDTH-1:0];
      assign holding[y*WIDTH +: WIDTH] = held[WIDTH-1:0];
      for (x = 0; x < GROUPS; x = x + 1) begin : column
        GROUP group (
          .clk(clk), .rst(1'b0), .phase(phase), .count(count), .theta(theta), .convert_all(convert_all),
          .row(rows[y]), .columns(selects[8*x +: 8]), .comparators(compared[8*x +: 8]),
          .power_up(woken[80*x +: 80]), .converting(active[8*x +: 8]),
          .events(group_events[(y*GROUPS+x)*8 +: 8]),
          .sample(group_samples[(y*GROUPS+x)*SAMPLE +: SAMPLE]),
          .hold_off(hold_off), .row_off(row_off), .holding(held[8*x +: 8]));
      end
    end
  endgenerate

  integer r, g;
  always @* begin
    events = 0;
    samples = 0;
    for (r = 0; r < HEIGHT; r = r + 1) begin
      events = events | group_events[r*GROUPS*8 +: WIDTH];
      for (g = 0; g < GROUPS; g = g + 1)
        samples[r*SAMPLE +: SAMPLE] = samples[r*SAMPLE +: SAMPLE] | group_samples[(r*GROUPS+g)*SAMPLE +: SAMPLE];
    end
  end
endmodule
