export const PREFIX = 'broadcast-center';
export const ACK_WAIT = 3000;
