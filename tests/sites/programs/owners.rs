// The like of owners.cc.
use std::collections::{BTreeMap, HashMap};
use std::hint::black_box;
use std::rc::Rc;

extern "C" {
    fn _exit(status: i32) -> !;
}

fn main() {
    let mut tree = BTreeMap::new();
    let mut table = HashMap::new();
    let mut numbers = Vec::new();

    for i in 0..20000u64 {
        std::mem::forget(black_box(format!("{:0200}", i))); // string
        tree.insert(i, [i; 20]); // map
        std::mem::forget(black_box(Rc::new([i; 25]))); // shared
        numbers.extend_from_slice(&[i; 30]); // vector
        table.insert(i, [i; 20]); // table
    }
    black_box((&tree, &table, &numbers));
    unsafe { _exit(0) }
}
