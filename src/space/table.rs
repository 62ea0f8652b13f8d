//! Numbers keys of a fixed number of words, in the order in which they first come.
//!
//! Exploration spends most of its time waiting for this table's memory. A slot therefore holds the hash beside the
//! number, so that growing reads no key, and a batch of keys first loads all of its slots at once.

/// A slot is the upper half of a key's hash, and then its number plus 1. An empty one is 0.
type Slot = u64;

/// So many keys of a batch have their slots loaded together.
const LOOKAHEAD: usize = 64;
/// From so many words on, the keys get more room in small steps.
const MANY_WORDS: usize = 1 << 24;

pub struct Table {
    width: usize,
    words: Vec<u64>,
    /// Probed linearly. There is a power of two of them, and at most five eighths are taken.
    slots: Vec<Slot>,
    len: usize,
}

impl Table {
    pub fn new(width: usize) -> Self {
        Self { width, words: Vec::new(), slots: vec![0; 16], len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The keys with the given numbers, one after the other.
    pub fn keys(&self, numbers: std::ops::Range<usize>) -> &[u64] {
        &self.words[numbers.start * self.width..numbers.end * self.width]
    }

    /// The key's number. A new key gets the next one.
    #[inline]
    pub fn number(&mut self, key: &[u64]) -> u32 {
        self.insert(key, hash(key))
    }

    /// Appends the number of each of the keys, which stand one after the other.
    pub fn number_all(&mut self, keys: &[u64], numbers: &mut Vec<u32>) {
        let mut hashes = [0; LOOKAHEAD];
        for chunk in keys.chunks(LOOKAHEAD * self.width) {
            let mut loaded = 0;
            for (key, own) in chunk.chunks_exact(self.width).zip(&mut hashes) {
                *own = hash(key);
                loaded ^= self.slots[self.home(*own)];
            }
            std::hint::black_box(loaded);
            numbers.extend(chunk.chunks_exact(self.width).zip(hashes).map(|(key, hash)| self.insert(key, hash)));
        }
    }

    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline]
    fn insert(&mut self, key: &[u64], hash: u32) -> u32 {
        let mut at = self.home(hash);
        while self.slots[at] != 0 {
            let (slot, number) = (self.slots[at], self.slots[at] as u32 - 1);
            let known = || &self.words[number as usize * self.width..][..self.width];
            if (slot >> 32) as u32 == hash && known().iter().zip(key).all(|(a, b)| a == b) {
                return number;
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
        self.len += 1;
        self.slots[at] = u64::from(hash) << 32 | self.len as u64;
        // Doubling could ask for more address space than the process may have.
        if self.words.len() >= MANY_WORDS && self.words.len() + self.width > self.words.capacity() {
            self.words.reserve_exact(self.words.len() / 8);
        }
        self.words.extend(key.iter().copied());
        if 8 * self.len > 5 * self.slots.len() {
            self.grow();
        }
        self.len as u32 - 1
    }

    #[cold]
    fn grow(&mut self) {
        let more = vec![0; 2 * self.slots.len()];
        for slot in std::mem::replace(&mut self.slots, more).into_iter().filter(|slot| *slot != 0) {
            let mut at = self.home((slot >> 32) as u32);
            while self.slots[at] != 0 {
                at = (at + 1) & (self.slots.len() - 1);
            }
            self.slots[at] = slot;
        }
    }
}

#[inline]
fn hash(key: &[u64]) -> u32 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |hash: u64| {
        let product = u128::from(hash) * u128::from(ODD);
        product as u64 ^ (product >> 64) as u64
    };
    (key.iter().fold(ODD, |hash, word| mix(hash ^ word)).wrapping_mul(ODD) >> 32) as u32
}
