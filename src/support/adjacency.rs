//! Adjacency lists that never change, stored back to back in one array (compressed sparse rows).
//!
//! They record which *items* belong to each *owner*, for example the branches that meet at each
//! node. Both are numbered from zero, and an item may have any number of owners.

/// For each owner, the list of the items that belong to it.
pub(crate) struct AdjacencyLists {
    /// Where each owner's list starts in `items`, and finally the length of `items`.
    starts: Vec<u32>,
    /// All lists, back to back.
    items: Vec<u32>,
}

impl AdjacencyLists {
    /// Builds the lists by a counting sort. `owners_of` gives the owners of one item. It is called
    /// twice for each, and must give the same answer both times.
    pub fn new<I: IntoIterator<Item = u32>>(
        owner_count: usize,
        item_count: usize,
        owners_of: impl Fn(usize) -> I,
    ) -> Self {
        // Count each owner's items, and accumulate the counts into starts.
        let mut starts = vec![0; owner_count + 1];
        for item in 0..item_count {
            for owner in owners_of(item) {
                starts[owner as usize + 1] += 1;
            }
        }
        for owner in 0..owner_count {
            starts[owner + 1] += starts[owner];
        }

        let mut next_slots = starts.clone();
        let mut items = vec![0; starts[owner_count] as usize];
        for item in 0..item_count {
            for owner in owners_of(item) {
                let slot = &mut next_slots[owner as usize];
                items[*slot as usize] = item as u32;
                *slot += 1;
            }
        }
        Self { starts, items }
    }

    /// The items of one owner, in rising order.
    pub fn get(&self, owner: usize) -> &[u32] {
        &self.items[self.starts[owner] as usize..self.starts[owner + 1] as usize]
    }
}
