// A workshop with N jobs. For each, a foreman picks the slow machine, or the fast one, whose work may have to be redone.
ma
const int N;
const double redo;

module workshop
  done : [0..N];
  at : [0..4]; // 0 choose, 1 slow machine, 2 fast machine, 3 inspect, 4 book
  [slow] at=0 & done<N -> (at'=1);
  [fast] at=0 & done<N -> (at'=2);
  <> at=1 -> 1 : (at'=4);
  <> at=2 -> 3 : (at'=3);
  [] at=3 -> redo : (at'=0) + 1-redo : (at'=4);
  [] at=4 & done<N -> (at'=0) & (done'=done+1);
endmodule
