/** An envelope starts with a byte-order mark or an ASCII character, so two bytes show whether it is in UTF-16. */
export function encodingOf(bytes: Uint8Array): 'UTF-8' | 'UTF-16LE' | 'UTF-16BE' {
  if (bytes[1] === 0 || (bytes[0] === 0xff && bytes[1] === 0xfe)) return 'UTF-16LE';
  return bytes[0] === 0 || (bytes[0] === 0xfe && bytes[1] === 0xff) ? 'UTF-16BE' : 'UTF-8';
}
