//! What the next few failures would do to a pool, in words.

use crate::facts::units::Probability;
use crate::view::numbers::{odds, percent};

/// Closer than this to 0 or 1 is rounding.
const ROUNDING: f64 = 1e-12;

fn spelled(count: usize) -> String {
    let word = ["no", "one", "two", "three"].get(count);
    word.map_or_else(|| count.to_string(), |word| (*word).to_owned())
}

/// "30%" is read faster than "1 in 3.3".
fn likelihood(chance: Probability) -> String {
    if (0.1..0.5).contains(&chance.0) {
        percent(chance.0)
    } else {
        odds(chance)
    }
}

/// `chances` are those of losing the pool to 1, 2, 3… failures with no repair between.
pub fn sentence(chances: &[Probability], is_degraded: bool) -> String {
    let more = if is_degraded { " more" } else { "" };
    let survived = chances
        .iter()
        .take_while(|chance| chance.0 < ROUNDING)
        .count();

    let mut sentences = Vec::new();
    if survived > 0 {
        let noun = if survived == 1 { "failure" } else { "failures" };
        sentences.push(format!(
            "It survives any {}{more} {noun}.",
            spelled(survived)
        ));
    }

    // Two steps past the safe ones are as many as anybody plans for.
    for (count, &chance) in (1..).zip(chances).skip(survived).take(2) {
        let is_certain = chance.0 > 1.0 - ROUNDING;
        let outcome = if is_certain {
            "it is lost".to_owned()
        } else {
            format!("the chance of losing it is {}", likelihood(chance))
        };
        let condition = match count {
            1 => format!("one{more} drive fails"),
            _ if count > survived + 1 && survived > 0 => format!("{} do", spelled(count)),
            _ => format!("{}{more} fail before a repair", spelled(count)),
        };

        sentences.push(format!("If {condition}, {outcome}."));
        if is_certain {
            break;
        }
    }
    sentences.join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_shape_of_pool_gets_plain_sentences() {
        let said =
            |chances: [f64; 3], is_degraded| sentence(&chances.map(Probability), is_degraded);

        assert_eq!(
            said([0.0, 0.82, 1.0], true),
            "It survives any one more failure. If two more fail before a repair, the chance of losing it is 82%. \
             If three do, it is lost."
        );
        assert_eq!(
            said([0.0, 1.0, 1.0], false),
            "It survives any one failure. If two fail before a repair, it is lost."
        );
        assert_eq!(said([0.0; 3], false), "It survives any three failures.");
        assert_eq!(said([1.0; 3], true), "If one more drive fails, it is lost.");
        assert_eq!(
            said([0.2, 0.999, 1.0], true),
            "If one more drive fails, the chance of losing it is 20%. \
             If two more fail before a repair, the chance of losing it is over 99%."
        );
    }
}
