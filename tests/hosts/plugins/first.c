/* Linked with -z initfirst, which only one library can have. Preloaded after pyarena, it puts off
 * pyarena's constructor until the host's early cases have run. */
int first_library;
