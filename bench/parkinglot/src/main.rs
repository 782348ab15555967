//! The loop of cases/crowd.go, on OS threads and Rust's parking_lot.
//!
//! Arguments: threads, multiply-adds with and without the lock, and the nanoseconds
//! to warm up and to measure. It prints the turns measured and their nanoseconds.

use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

const WARMING: u8 = 0;
const MEASURING: u8 = 1;
const STOPPED: u8 = 2;

/// A value with cache lines of its own.
#[repr(align(128))]
struct Alone<T>(T);

fn work(mut x: u64, steps: u64) -> u64 {
    for _ in 0..steps {
        x = x.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        // SAFETY: it has no instruction, and only keeps the loop from being folded.
        unsafe { std::arch::asm!("/* {0} */", inout(reg) x, options(nomem, nostack)) };
    }
    x
}

fn main() {
    let numbers: Vec<u64> = std::env::args().skip(1).map(|a| a.parse().expect("a number")).collect();
    let [threads, hold, outside, warm, measure] = numbers[..] else { panic!("five numbers are needed") };
    let (mutex, phase) = (Alone(parking_lot::Mutex::new(0u64)), Alone(AtomicU8::new(WARMING)));
    let ready = Barrier::new(threads as usize + 1);
    let member = || {
        let (mut x, mut measured, mut now) = (0, 0u64, WARMING);
        ready.wait();
        while now != STOPPED {
            let mut count = mutex.0.lock();
            *count += 1;
            x = work(x, hold);
            drop(count);
            x = work(x, outside);
            now = phase.0.load(SeqCst);
            measured += u64::from(now == MEASURING);
        }
        measured
    };
    thread::scope(|scope| {
        let members: Vec<_> = (0..threads).map(|_| scope.spawn(member)).collect();
        ready.wait();
        thread::sleep(Duration::from_nanos(warm));
        let began = Instant::now();
        phase.0.store(MEASURING, SeqCst);
        thread::sleep(Duration::from_nanos(measure));
        phase.0.store(STOPPED, SeqCst);
        let elapsed = began.elapsed();
        let turns: u64 = members.into_iter().map(|m| m.join().expect("a thread ends")).sum();
        println!("{turns} {}", elapsed.as_nanos());
    });
}
