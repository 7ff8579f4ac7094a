//! Adjacency lists that never change, stored back to back.

/// The items that belong to each of some owners, in order and back to back.
pub(crate) struct AdjacencyLists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl AdjacencyLists {
    pub fn new<I: IntoIterator<Item = u32>>(
        owners: usize,
        items: usize,
        owners_of: impl Fn(usize) -> I,
    ) -> Self {
        let mut starts = vec![0; owners + 1];
        (0..items)
            .flat_map(&owners_of)
            .for_each(|owner| starts[owner as usize + 1] += 1);
        (0..owners).for_each(|owner| starts[owner + 1] += starts[owner]);
        let (mut filled, mut all) = (starts.clone(), vec![0; starts[owners] as usize]);
        for item in 0..items {
            for owner in owners_of(item) {
                all[filled[owner as usize] as usize] = item as u32;
                filled[owner as usize] += 1;
            }
        }
        Self { starts, items: all }
    }

    pub fn get(&self, owner: usize) -> &[u32] {
        &self.items[self.starts[owner] as usize..self.starts[owner + 1] as usize]
    }
}
