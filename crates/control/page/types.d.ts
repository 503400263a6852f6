// The JSON that the Rust side writes. Times and delays are in time units.

type Pair = [number, number];

/** Each pair is the least and the greatest value or, for an error, the mean and the greatest. */
interface NodeBucket {
  delay: Pair;
  delay_estimate: Pair;
  standard_error: number;
  amplitude: Pair;
  amplitude_estimate: Pair;
  delay_error: Pair;
  round_trip_error: Pair;
  amplitude_error: Pair;
  locks: number;
}

/** A truth, and how a node follows it. */
interface Followed {
  truth: Pair;
  estimate: Pair;
  standard_error: number;
  error: Pair;
  is_estimated: boolean;
}

/** Some consecutive rows, from the time of the first to that of the last. */
interface Stretch {
  time: Pair;
  rows: number;
}

interface Bucket extends Stretch {
  sync_error: Pair;
  nodes: NodeBucket[];
  /** Node 2's clock against node 1's. The skew is in parts per million. */
  clock?: { offset: Followed; skew: Followed };
}

/** A time, and each node's output then. */
type Outputs = [number, number, number];

interface RunEvent {
  number: number;
  time: number;
  description: string;
}

interface View {
  start: { level: number; index: number };
  skipped: number;
  buckets: Bucket[];
  waveform: Outputs[];
  paths: (Paths | null)[];
  /** Towards each node: pairs of delay and gain. */
  reflections: [number, number][][];
  /** Towards each node: the delay as it is set, and the standard deviation of its jitter. */
  delays: Pair[];
  events: RunEvent[];
}

interface EchoPath {
  round_trip: number;
  gain: number;
}

interface Paths {
  time: number;
  found: EchoPath[];
  truth: EchoPath[];
}

/** A time, and the metres east and north. */
type Fix = [number, number, number];

interface Setup {
  name: string;
  time_unit_seconds: number;
  is_physical: boolean;
  tolerance: number;
  has_round_trips: boolean;
  has_traffic: boolean;
  longest_delay: number;
  ranging: { metres_per_unit: number; plan: [string, Fix[]][] } | null;
}

interface Counts {
  divergences: number;
  bursts: number;
  erased: number;
  late: number;
}

interface Pacing {
  lateness_p50_ms: number | null;
  lateness_p99_ms: number | null;
  achieved_speed: number;
}

interface NodeStatus extends Counts {
  lock: string;
  delay: number;
  delay_estimate: number;
  delay_standard_error: number | null;
  round_trip?: number;
  round_trip_estimate?: number;
  range_m?: number;
  range_estimate_m?: number;
  clock_offset?: number;
  clock_offset_estimate?: number;
  clock_skew_ppm?: number;
  clock_skew_ppm_estimate?: number;
  amplitude: number;
  amplitude_estimate: number;
  noise: number;
  loss: number;
  outage: boolean;
}

interface TrafficTotals {
  datagrams_in: number;
  datagrams_out: number;
  bytes_out: number;
  dropped_loss: number;
  dropped_outage: number;
  dropped_queue: number;
  dropped_limit: number;
  dropped_foreign: number;
  duplicated: number;
  reordered: number;
  corrupted: number;
  connections: number;
  connections_over_limit: number;
  pushed_back: number;
  refused: number;
  marked: number;
  unrecorded: number;
  delay_ms: number | null;
  lateness_p50_ms: number | null;
  lateness_p99_ms: number | null;
}

interface Traffic {
  to_node1: TrafficTotals;
  to_node2: TrafficTotals;
}

interface TrafficStatus extends Traffic {
  ports: { protocol: string; listen: string; target: string }[];
  /** Bits a second towards each node, or null for no limit. */
  rates: (number | null)[];
}

interface TrafficMeasures {
  bytes: number;
  dropped: number;
  /** In milliseconds. */
  delay: Pair | null;
  queue: number;
  /** In bits a second, or null for no limit. */
  capacity: number | null;
}

/** Each span ends at a wall second and at a simulated time, and has the direction towards each node. */
interface TrafficChart {
  spans: { end: number; time: number; directions: TrafficMeasures[] }[];
  queues: string[];
}

interface RunStatus {
  state: string;
  waiting_for: string[];
  folder: string;
  time: number;
  duration: number | null;
  time_unit_seconds: number;
  speed: number | null;
  nodes: NodeStatus[];
  pacing: Pacing;
  traffic?: TrafficStatus;
  verdict: string[];
}

interface NodeSummary extends Counts {
  delay_error: number;
  mean_delay_error?: number;
  round_trip_error?: number;
  range_error_m?: number;
  clock_offset_error?: number;
  clock_offset_bias?: number;
  clock_skew_error_ppm?: number;
  amplitude_error: number;
  settle_time: number | null;
  locked_share: number;
  wrong_share?: number;
}

interface Summary {
  status: string;
  cause?: string;
  simulated_time: number;
  wall_seconds: number;
  digest: string;
  sync_error: number;
  nodes: NodeSummary[];
  pacing?: Pacing;
  datagrams?: { rejected: number; repeated: number };
  traffic?: Traffic;
  verdict: string[];
}

interface StabilityPoint {
  tau: number;
  allan_deviation: number;
  time_deviation: number | null;
  mtie: number | null;
}

interface RunReport {
  version: string;
  setup: Setup;
  summary: Summary;
  settings: string;
  view: View;
  opening: Outputs[];
  clock_stability: StabilityPoint[];
  traffic: TrafficChart;
}
