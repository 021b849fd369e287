/* What the exported functions share. exports.map lists them. */
#ifndef PYARENA_PRELOAD_EXPORT_H
#define PYARENA_PRELOAD_EXPORT_H

#define PA_EXPORT __attribute__((visibility("default")))
#define PA_CALLER __builtin_return_address(0)

#endif
