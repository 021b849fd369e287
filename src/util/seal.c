#include "util/seal.h"

uint64_t pa_seal_secret;
