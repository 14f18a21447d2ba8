//! How much each literal took part in recent conflicts, in a heap for branching.

use super::Literal;

/// Not in the heap, but it returns there when it is unassigned.
const OUT: u32 = u32::MAX - 1;
/// Never bumped, so no candidate.
const IDLE: u32 = u32::MAX;

pub struct Activity {
    /// Scores with their pairs; the highest is first.
    heap: Vec<(f32, u32)>,
    scores: Vec<f32>,
    /// Each pair's place in `heap`, or `OUT` or `IDLE`.
    places: Vec<u32>,
    /// The lowest bit of the literal of each pair that was true last.
    phases: Vec<u8>,
    increment: f32,
    pub decay: f32,
}

impl Default for Activity {
    fn default() -> Self {
        Self {
            heap: Vec::new(),
            scores: Vec::new(),
            places: Vec::new(),
            phases: Vec::new(),
            increment: 1.0,
            decay: 0.95,
        }
    }
}

impl Activity {
    pub fn add(&mut self) {
        self.scores.push(0.0);
        self.places.push(IDLE);
        self.phases.push(1);
    }

    #[inline]
    pub fn bump(&mut self, pair: u32) {
        let index = pair as usize;
        self.scores[index] += self.increment;
        let place = self.places[index];
        if place >= OUT {
            self.insert(pair);
        } else {
            self.sift_up(place as usize, (self.scores[index], pair));
        }
    }

    /// Makes all earlier bumps count for less.
    pub fn age(&mut self) {
        self.increment /= self.decay;
        if self.increment > 1e30 {
            self.increment *= 1e-30;
            self.scores
                .iter_mut()
                .chain(self.heap.iter_mut().map(|entry| &mut entry.0))
                .for_each(|score| *score *= 1e-30);
        }
    }

    /// The true `literal` is unassigned.
    #[inline]
    pub fn release(&mut self, literal: Literal) {
        self.phases[literal.pair() as usize] = literal.0 as u8 & 1;
        if self.places[literal.pair() as usize] == OUT {
            self.insert(literal.pair());
        }
    }

    pub fn forget(&mut self, pair: u32) {
        let place = self.places[pair as usize];
        if place < OUT {
            self.sift_up(place as usize, (f32::INFINITY, pair));
            self.pop();
        }
        self.scores[pair as usize] = 0.0;
        self.places[pair as usize] = IDLE;
    }

    /// Starts again, as if there had been no conflict.
    pub fn clear(&mut self) {
        self.heap.clear();
        self.scores.fill(0.0);
        self.places.fill(IDLE);
    }

    /// The most active literal, as it was last true.
    #[inline]
    pub fn peek(&self) -> Option<Literal> {
        self.heap.first().map(|&(_, pair)| Literal(pair << 1 | u32::from(self.phases[pair as usize])))
    }

    /// Takes the most active literal out of the heap, which is not empty.
    pub fn pop(&mut self) {
        let (_, top) = self.heap.swap_remove(0);
        self.places[top as usize] = OUT;
        let Some(&entry) = self.heap.first() else { return };
        let mut place = 0;
        while let Some(left) = self.heap.get(2 * place + 1) {
            let child = 2 * place + 1 + usize::from(self.heap.get(2 * place + 2).is_some_and(|right| right.0 > left.0));
            if self.heap[child].0 <= entry.0 {
                break;
            }
            self.put(place, self.heap[child]);
            place = child;
        }
        self.put(place, entry);
    }

    fn insert(&mut self, pair: u32) {
        let entry = (self.scores[pair as usize], pair);
        self.heap.push(entry);
        self.sift_up(self.heap.len() - 1, entry);
    }

    #[inline]
    fn sift_up(&mut self, mut place: usize, entry: (f32, u32)) {
        while place > 0 && self.heap[(place - 1) / 2].0 < entry.0 {
            self.put(place, self.heap[(place - 1) / 2]);
            place = (place - 1) / 2;
        }
        self.put(place, entry);
    }

    #[inline]
    fn put(&mut self, place: usize, entry: (f32, u32)) {
        self.heap[place] = entry;
        self.places[entry.1 as usize] = place as u32;
    }
}
