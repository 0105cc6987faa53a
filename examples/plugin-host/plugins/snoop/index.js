// It has no grant for what it tries.
export default function start(port, { Analyse, DeleteDocument }) {
  port.on(Analyse, () => port.broadcast(new DeleteDocument()));
}
