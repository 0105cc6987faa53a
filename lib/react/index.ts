export { useMessage, type UseMessageOptions } from './use-message.js';
export { useSticky } from './use-sticky.js';
