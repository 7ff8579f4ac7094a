//! Union-find (disjoint sets): items, numbered from zero, in groups that can be merged.
//!
//! Each group is a tree whose root is its lowest item. That root does not depend on the order of
//! the merges, so results built on it are reproducible. Searches shorten the trees by path halving.

/// A division of the items `0..count` into groups.
pub(crate) struct UnionFind {
    /// For each item, a lower one in its group, or the item itself if it is the lowest.
    parent: Vec<u32>,
}

impl UnionFind {
    /// Puts each of `count` items in a group by itself.
    pub fn new(count: usize) -> Self {
        Self {
            parent: (0..count as u32).collect(),
        }
    }

    /// The lowest item in the group of `item`.
    pub fn find(&mut self, mut item: usize) -> usize {
        while self.parent[item] as usize != item {
            let grandparent = self.parent[self.parent[item] as usize];
            self.parent[item] = grandparent;
            item = grandparent as usize;
        }
        item
    }

    /// Merges the groups of the items `a` and `b`. Returns false if they were in one group already.
    pub fn join(&mut self, a: usize, b: usize) -> bool {
        let a_root = self.find(a);
        let b_root = self.find(b);
        self.parent[a_root.max(b_root)] = a_root.min(b_root) as u32;
        a_root != b_root
    }

    /// Numbers the groups from zero, in the order of their lowest items. Returns the number of each
    /// item's group, and the count of groups.
    pub fn numbered(mut self) -> (Vec<usize>, usize) {
        let mut group_numbers = vec![0; self.parent.len()];
        let mut group_count = 0;
        for item in 0..group_numbers.len() {
            let root = self.find(item);
            if root == item {
                group_numbers[item] = group_count;
                group_count += 1;
            } else {
                group_numbers[item] = group_numbers[root];
            }
        }
        (group_numbers, group_count)
    }
}
