const decoder = /* @__PURE__ */ new TextDecoder('utf-8', { fatal: true });

/** The text in what a broker has delivered. Bytes that are not UTF-8 stay as they are, for the bridge to read or refuse. */
export function textOrBytes(bytes: Uint8Array): string | Uint8Array {
  try {
    return decoder.decode(bytes);
  } catch {
    return bytes;
  }
}
