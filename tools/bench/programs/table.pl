# Fills a hash table with some hundreds of MiB, and reads it once.
use strict;
use warnings;

my %table;
for my $i (1 .. 500_000) {
    $table{"key-$i"} = [$i, 'v' x ($i % 150)];
}
my $sum = 0;
$sum += length $_->[1] for values %table;
print "$sum\n";
