/** A terminal signals the whole process group, and npm forwards its own copy, so one Ctrl-C can arrive twice. */
const ECHO_MS = 300;

/** Calls `first` on the first Ctrl-C and `second` on the next. A third ends the process, as Node does by default. */
export function onInterrupts(first: () => void, second: () => void): void {
  const steps = [first, second];
  let last = -Infinity;
  process.on('SIGINT', function interrupt() {
    if (performance.now() - last < ECHO_MS) return;
    last = performance.now();
    const step = steps.shift();
    if (step) return step();
    process.off('SIGINT', interrupt);
    process.kill(process.pid, 'SIGINT');
  });
}
