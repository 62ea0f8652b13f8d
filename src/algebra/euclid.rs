//! The greatest common divisor of long integers, by Lehmer's method (Knuth, *Seminumerical Algorithms*, 4.5.2).
//!
//! Exact arithmetic spends most of its time here. The binary method of `num-bigint` allocates for each bit.

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::{ToPrimitive, Zero};

/// So many leading bits are divided in machine words. The cofactors then fit into as many.
const LEADING: u64 = 62;

pub fn gcd(a: &BigInt, b: &BigInt) -> BigInt {
    let (a, b) = (a.magnitude(), b.magnitude());
    let (mut a, mut b) = (a.max(b).clone(), a.min(b).clone());
    while b.bits() > 64 {
        (a, b) = match cofactors(&a, &b) {
            [_, 0, ..] => {
                let rest = a % &b;
                (b, rest)
            }
            [p, q, r, s] => (combination(&a, p, &b, q), combination(&a, r, &b, s)),
        };
    }
    if b.is_zero() {
        return a.into();
    }
    let word = |value: &BigUint| value.to_u64().unwrap_or(0);
    word(&(a % &b)).gcd(&word(&b)).into()
}

/// The matrix of those steps of Euclid's algorithm that the leading bits of `a >= b` decide.
fn cofactors(a: &BigUint, b: &BigUint) -> [i64; 4] {
    let leading = |value: &BigUint| (value >> (a.bits() - LEADING)).to_i64().unwrap_or(0);
    let (mut x, mut y, [mut p, mut q, mut r, mut s]) = (leading(a), leading(b), [1, 0, 0, 1]);
    while y + r != 0 && y + s != 0 {
        let quotient = (x + p) / (y + r);
        if quotient != (x + q) / (y + s) {
            break;
        }
        (x, y, p, q, r, s) = (y, x - quotient * y, r, s, p - quotient * r, q - quotient * s);
    }
    [p, q, r, s]
}

/// `a*p + b*q`, which is not negative. One factor is positive, and the other is not.
fn combination(a: &BigUint, p: i64, b: &BigUint, q: i64) -> BigUint {
    let (first, second) = (a * p.unsigned_abs(), b * q.unsigned_abs());
    if p > 0 { first - second } else { second - first }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_binary_method() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut number = |most: usize| {
            // Runs of equal bits lead to the largest and the smallest quotients.
            let byte = |random: &mut fastrand::Rng| [0, 255, random.u8(..), random.u8(..)][random.usize(..4)];
            let bytes: Vec<u8> = (0..random.usize(..most)).map(|_| byte(&mut random)).collect();
            BigInt::from_signed_bytes_le(&bytes)
        };
        for _ in 0..5_000 {
            let common = number(20);
            let (a, b) = (number(50) * &common, number(50) * &common);
            assert_eq!(gcd(&a, &b), a.gcd(&b), "{a} {b}");
        }
    }
}
