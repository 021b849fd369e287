#include "util/seal.h"

const uint64_t pa_seal_unscramble = PA_SEAL_UNSCRAMBLE;
const uint64_t pa_no_address_bits = UINT64_C(0xffff00000000000f);
uint64_t pa_seal_secret;
