//! The tree of resistors that comes closest to a mesh of them.
//!
//! A timer opens each loop wherever its walk closes it, and may so send a whole net through a weak link. Saitou and Nei's
//! neighbour joining turns the resistances between each two openings into a tree, which is exact if any tree is.

/// The links of the tree for these conductances between `n` connected openings. Its inner nodes count on from `n`.
pub(crate) fn fit(conductances: &[f64], n: usize) -> Vec<([usize; 2], f64)> {
    let (mut apart, mut links) = (resistances(conductances, n), Vec::new());
    let mut open: Vec<usize> = (0..n).collect();
    while open.len() > 2 {
        let remote =
            |a: usize| open.iter().map(|&b| apart[a][b]).sum::<f64>() / (open.len() - 2) as f64;
        let pairs = open
            .iter()
            .flat_map(|&a| open.iter().filter(move |&&b| b < a).map(move |&b| (a, b)));
        let scored = pairs.map(|(a, b)| (apart[a][b] - remote(a) - remote(b), a, b));
        let Some((_, a, b)) = scored.min_by(|p, q| p.0.total_cmp(&q.0)) else {
            break;
        };
        let (both, fork) = (apart[a][b].max(0.0), apart.len());
        let first = (0.5 * (both + remote(a) - remote(b))).clamp(0.0, both);
        links.extend([([a, fork], first), ([b, fork], both - first)]);
        let row: Vec<f64> = (0..fork)
            .map(|k| 0.5 * (apart[a][k] + apart[b][k] - both))
            .chain([0.0])
            .collect();
        apart
            .iter_mut()
            .zip(&row)
            .for_each(|(own, &value)| own.push(value));
        apart.push(row);
        open.retain(|&k| k != a && k != b);
        open.push(fork);
    }
    links.push(([open[0], open[1]], apart[open[0]][open[1]].max(0.0)));
    links
}

/// Between each two openings, with the rest open.
fn resistances(conductances: &[f64], n: usize) -> Vec<Vec<f64>> {
    // Tying every opening to ground alike makes the matrix regular, and adds the same to each entry of its inverse.
    let tie = conductances.iter().sum::<f64>() / (n * n) as f64;
    let entry = |a: usize, b: usize| {
        let others = (0..n).filter(|&k| k != a).map(|k| conductances[a * n + k]);
        tie + if a == b {
            others.sum()
        } else {
            -conductances[a * n + b]
        }
    };
    let mut z: Vec<Vec<f64>> = (0..n)
        .map(|a| (0..n).map(|b| entry(a, b)).collect())
        .collect();
    for k in 0..n {
        let pivot = std::mem::replace(&mut z[k][k], 1.0);
        z[k].iter_mut().for_each(|value| *value /= pivot);
        let row = z[k].clone();
        for (_, other) in z.iter_mut().enumerate().filter(|other| other.0 != k) {
            let factor = std::mem::take(&mut other[k]);
            other
                .iter_mut()
                .zip(&row)
                .for_each(|(value, own)| *value -= factor * own);
        }
    }
    (0..n)
        .map(|a| {
            (0..n)
                .map(|b| z[a][a] + z[b][b] - z[a][b] - z[b][a])
                .collect()
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::testing::assert_close;

    #[test]
    fn the_mesh_of_a_star_gives_the_star_back() {
        let arms = [1.0, 2.0, 4.0, 8.0, 0.5];
        let total: f64 = arms.iter().map(|ohm| 1.0 / ohm).sum();
        let mesh: Vec<f64> = (0..25)
            .map(|k| {
                if k / 5 == k % 5 {
                    0.0
                } else {
                    1.0 / (arms[k / 5] * arms[k % 5] * total)
                }
            })
            .collect();
        for ([a, b], ohm) in fit(&mesh, 5) {
            match arms.get(a.min(b)) {
                Some(&arm) => assert_close(ohm, arm, 1e-9),
                None => assert!(ohm < 1e-9),
            }
        }
    }

    #[test]
    fn a_chain_keeps_its_length() {
        let mesh: Vec<f64> = (0..16usize)
            .map(|k| {
                if (k / 4).abs_diff(k % 4) == 1 {
                    0.5
                } else {
                    0.0
                }
            })
            .collect();
        assert_close(fit(&mesh, 4).iter().map(|link| link.1).sum(), 6.0, 1e-9);
    }
}
