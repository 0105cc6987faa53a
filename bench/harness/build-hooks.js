// Module hooks that put another build in the place of this checkout's.
let own, other;

export function initialize(builds) {
  ({ own, other } = builds);
}

export async function resolve(specifier, context, next) {
  if (/^broadcast-center(\/|$)/.test(specifier)) {
    const { url } = await next(specifier, context);
    return next(url.startsWith(own) ? other + url.slice(own.length) : url, context);
  }
  try {
    return await next(specifier, context);
  } catch (error) {
    // A copied dist folder has no node_modules, so it borrows this checkout's.
    if (specifier.startsWith('.') || error.code !== 'ERR_MODULE_NOT_FOUND') throw error;
    return next(specifier, { ...context, parentURL: import.meta.url });
  }
}
