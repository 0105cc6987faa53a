// The order of the API reference. An entry or an export that is not named here is documented too, after those that are.

/** `guides` are pages of the manual, as paths from docs/. */
export const ENTRIES = {
  'broadcast-center': {
    summary: 'The center, channels, subscribers, requests and errors.',
    groups: [
      {
        title: 'The center',
        guides: ['guides/channels.md', 'guides/async.md'],
        main: 'BroadcastCenter getBroadcastCenter shutdown haltAndShutdown reboot',
        helpers: 'CenterOptions CreateChannelOptions ShutdownOptions FailureInfo CollectedSubscriber',
      },
      {
        title: 'Channels',
        guides: ['guides/channels.md', 'guides/delivery.md'],
        main: 'Channel Publisher Subscribable publisherOf subscriberOf',
        helpers: 'ChannelInfo BroadcastOptions AsyncBroadcastOptions Receipt Flow Id',
      },
      {
        title: 'Private channels and plugin ports',
        guides: ['plugins/ports.md'],
        main: 'OwnedChannel Port',
        helpers: 'InviteOptions',
      },
      {
        title: 'Handlers and subscriptions',
        guides: ['guides/subscribers.md', 'guides/handler-options.md'],
        main: 'Handler Context Subscription Priority latest savePoint',
        helpers: 'HandlerOptions RetryOptions OnOptions SubscriberOptions PauseOptions SavePoint',
      },
      {
        title: 'Decorators',
        guides: ['guides/subscribers.md'],
        main: 'OnMessage declareHandlers Listener Produces OnUiThread decoratorsFor',
        helpers: 'OnMessageOptions HandlerDeclaration BoundDecorators',
      },
      {
        title: 'Requests, waiting and scheduling',
        guides: ['guides/requests.md'],
        main: 'request collect waitFor messages schedule',
        helpers: 'RequestOptions Reply WaitForOptions MessagesOptions MessageStream ScheduleOptions Scheduled',
      },
      {
        title: 'State machines',
        guides: ['guides/recipes.md'],
        main: 'StateMachine',
        helpers: 'StateMachineOptions TraceStep',
      },
      {
        title: 'Middleware and inspection',
        guides: ['guides/inspecting.md'],
        main: 'Middleware Observer handlersOf toMermaid',
        helpers: 'Installed HandlerCall CenterSnapshot ChannelSnapshot DeclaredHandlerInfo',
      },
      {
        title: 'System messages',
        guides: ['guides/delivery.md'],
        main: 'HandlerFailed Unhandled StickyExpired PortRefused',
      },
      {
        title: 'Errors',
        guides: ['reference/errors-and-limits.md'],
        main: `BroadcastError AlreadyExistsError EnvelopeError IllegalChannelStateError InvalidArgumentError
          InvalidSubscriberError LimitError NoReplyError NoSuchChannelError NotRunningError PermissionError
          TimeoutError TransportError`,
      },
      {
        title: 'Helper types',
        guides: ['guides/types.md'],
        helpers: `MessageType MessageOf ReplyOf ContextOf HandlerDecorator ProducerDecorator BoundOnMessage
          BoundProduces BoundDeclareHandlers BoundHandlerDecorator BoundProducerDecorator`,
      },
    ],
  },
  emitter: { summary: 'An event emitter with the methods of node:events and mitt.', guides: ['start/migrating.md'] },
  testing: { summary: 'A context for unit tests of handlers.', guides: ['guides/testing.md'] },
  bridge: {
    summary: 'Bridges between threads and processes, and plugin ports in workers.',
    groups: [
      {
        title: 'Bridges',
        guides: ['processes/bridges.md'],
        main: 'bridge messagePortTransport broadcastChannelTransport transfer',
        helpers: 'BridgeOptions LinkOptions CrossingTypes ChannelBridge Bridge Endpoint ProcessEndpoint',
      },
      {
        title: 'Remote plugin ports',
        guides: ['plugins/ports.md'],
        main: 'servePort connectPort',
        helpers: 'ConnectOptions',
      },
      {
        title: 'Counts and dead letters',
        guides: ['processes/durable.md'],
        main: 'DeadLetters BridgeStats',
        helpers: 'DeadLetter DeadLetterFilter DeadLetterQuery',
      },
      {
        title: 'Writing a transport',
        guides: ['processes/bridges.md'],
        main: 'Transport',
        helpers: 'Receiver Connection Outgoing Claim QueueClaim Consumer ConsumerCounts StoredDeadLetter',
      },
    ],
  },
  node: { summary: 'Garbage collection of dropped subscribers on busy channels.', guides: ['guides/subscribers.md'] },
  react: { summary: 'React hooks.', guides: ['guides/frameworks.md'] },
  devtools: { summary: 'The inspector, a live panel for any page.', guides: ['guides/inspecting.md'] },
  sqlite: { summary: 'A durable transport on a SQLite file.', guides: ['processes/sqlite.md'] },
  nats: { summary: 'Transports for core NATS and JetStream.', guides: ['processes/nats.md'] },
  rabbitmq: { summary: 'A durable transport for RabbitMQ.', guides: ['processes/rabbitmq.md'] },
  kafka: { summary: 'A durable transport for Kafka.', guides: ['processes/kafka.md'] },
  redis: { summary: 'Transports for Redis pub/sub and Redis streams.', guides: ['processes/redis.md'] },
};
