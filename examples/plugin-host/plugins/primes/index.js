// It keeps a core busy, so its manifest puts it in a worker.
function isPrime(n) {
  for (let divisor = 2; divisor * divisor <= n; divisor++) if (n % divisor === 0) return false;
  return true;
}

export default function start(port, { Analyse, Finding }) {
  port.on(Analyse, ({ text }, { reply }) => {
    const limit = text.length * 50_000;
    let count = 0;
    for (let n = 2; n < limit; n++) if (isPrime(n)) count++;
    reply(new Finding(`${count} primes below ${limit}`));
  });
}
