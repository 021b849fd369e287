// The data that report/figures.c and report/page.c put in the page. Sizes are in bytes.

// D3 version 3 has no declarations that Debian packages.
declare const d3: any;

// Function, file or module, line or 0, and owner: from 0, a runtime's, to 3, the user's own.
type Frame = [string, string, number, number];

interface Site {
  value: number;
  before?: number;
  error: number;
  sizes: string;
  stack: number[];
}

interface Ranking {
  name: string;
  column: number; // In a difference, the column before it is the earlier side's.
  whyNone: string;
  sites: Site[];
}

interface Process {
  pid: number;
  title: string;
  state: string;
  depth: number;
  rss: number;
  pss: number;
  peak: number;
  live: number;
  allocs: number;
  rate: number;
}

interface TotalChange {
  text: string;
  before_bytes: number;
  after_bytes: number;
  change_bytes: number;
}

interface Side {
  pid: number;
  command: string;
  state: string;
  age_seconds: number;
}

interface Data {
  version: string;
  command: string;
  title: string;
  pid: number;
  state: string;
  started: number;
  age: number;
  diagnosis: string;
  caveats: string;
  parts: { name: string; known: boolean; bytes: number; rate: number }[];
  whole: string;
  excuse: string;
  threads: number;
  pss: number;
  peakRss: number;
  processes: Process[];
  processCount: number;
  detailedPid: number;
  history: number[][]; // Milliseconds, then each part.
  measuredFrom: number; // Seconds, or -1.
  classes: { size: number; allocs: number; live_blocks: number; free_blocks: number }[];
  pools: { cells: string; sizes: number[]; perCell: number; poolBytes: number };
  notes: string;
  exact: boolean;
  interval: number;
  tree: number[][]; // Parent, frame, then each column with its descendants'. The first is the root.
  rankings: Ranking[];
  frames: Frame[];
  difference?: { before: Side; after: Side; totals: TotalChange[]; parts: TotalChange[] };
}

interface FlameNode {
  frame: number; // -1 for the root.
  parent: FlameNode | null;
  children: Map<number, FlameNode>;
  before: number;
  after: number;
}

interface FlameBox {
  node: FlameNode;
  left: number; // These two are shares of the graph's width.
  width: number;
  row: number;
}

interface Column<Row> {
  title: string;
  isText?: boolean;
  cell: (row: Row) => string | Node;
}
