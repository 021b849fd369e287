<?php
// Blocks cross between PHP, libc and deep-bound extensions, in both directions.
$libc = FFI::cdef('char *strdup(const char *); void free(void *);', 'libc.so.6');
$types = new finfo(FILEINFO_MIME_TYPE);
$source = file_get_contents(__FILE__);
$digest = '';

for ($round = 0; $round < 2000; $round++) {
    $text = str_repeat("größe $round ", $round % 90 + 1);
    $copy = $libc->strdup($text);
    $wide = iconv('UTF-8', 'UTF-16LE', FFI::string($copy));
    $libc->free($copy);
    $digest = md5($digest . $wide . count(token_get_all($source)) . posix_getpwuid(0)['name']);
    if ($round % 50 == 0) {
        $digest .= $types->buffer(gzencode($text));
    }
}
echo $digest, "\n";
