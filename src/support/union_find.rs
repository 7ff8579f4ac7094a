//! Disjoint sets of indices that can be merged.

pub(crate) struct UnionFind {
    parent: Vec<u32>,
}

impl UnionFind {
    pub fn new(count: usize) -> Self {
        Self {
            parent: (0..count as u32).collect(),
        }
    }

    /// The lowest index in the group of `item`.
    pub fn find(&mut self, mut item: usize) -> usize {
        while self.parent[item] as usize != item {
            self.parent[item] = self.parent[self.parent[item] as usize];
            item = self.parent[item] as usize;
        }
        item
    }

    /// Merges two groups, and says whether they were apart.
    pub fn join(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.parent[a.max(b)] = a.min(b) as u32;
        a != b
    }

    /// The group of each item, numbered in order of first appearance, and the number of groups.
    pub fn numbered(mut self) -> (Vec<usize>, usize) {
        let (mut numbers, mut count) = (vec![0; self.parent.len()], 0);
        for item in 0..numbers.len() {
            let first = self.find(item);
            numbers[item] = if first == item { count } else { numbers[first] };
            count += usize::from(first == item);
        }
        (numbers, count)
    }
}
