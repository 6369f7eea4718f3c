//! Finds the terms of the Lorenz equations from one trajectory, among all monomials up to degree 5.
//!
//! `cargo run --release -p lire --example equation` writes `equation.svg`, where each model is simulated.

mod picture;

use std::array::from_fn;

use lire::{Design, Method, Problem, Recover, Recovery};
use picture::{BLUE, GREY, ORANGE, Panel};

type State = [f64; 3];
/// The powers of x, y and z.
type Term = [i32; 3];

const STEP: f64 = 0.002;
const TERMS_IN_EACH: [usize; 3] = [2, 3, 2];

/// Runge and Kutta's classical method.
fn simulate(rate: impl Fn(State) -> State) -> Vec<State> {
    let step = |&state: &State| {
        let rate_after = |time: f64, slope: State| rate(from_fn(|i| state[i] + time * slope[i]));
        let a = rate(state);
        let b = rate_after(STEP / 2.0, a);
        let c = rate_after(STEP / 2.0, b);
        let d = rate_after(STEP, c);
        Some(from_fn(|i| state[i] + STEP / 6.0 * (a[i] + 2.0 * (b[i] + c[i]) + d[i])))
    };
    std::iter::successors(Some([-8.0, 7.0, 27.0]), step).take(10_000).collect()
}

fn value(term: Term, state: State) -> f64 {
    (0..3).map(|i| state[i].powi(term[i])).product()
}

fn spell((term, coefficient): (Term, f64)) -> String {
    let letters = ["x", "y", "z"].into_iter().zip(term).filter(|letter| letter.1 > 0);
    let power =
        |(letter, power)| format!("{letter}{}", ["", "", "²", "³", "⁴", "⁵"][power as usize]);
    let size = coefficient.abs();
    let size = if size < 0.01 { format!("{size:.0e}") } else { format!("{size:.2}") };
    let sign = if coefficient < 0.0 { '−' } else { '+' };
    format!(" {sign} {size} {}", letters.map(power).collect::<String>())
}

fn draw(title: &str, equations: &[String], path: &[State], colour: &str) -> Panel {
    println!("{title}\n  {}", equations.join("\n  "));
    let mut panel = Panel::new(title, equations);
    panel.line(path.iter().map(|[x, _, z]| (0.5 + x / 60.0, 0.05 + z / 60.0)), colour, 0.7);
    panel
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = simulate(|[x, y, z]| [10.0 * (y - x), x * (28.0 - z) - y, x * y - 8.0 / 3.0 * z]);
    let truth = ["x′ = − 10 x + 10 y", "y′ = + 28 x − y − xz", "z′ = + xy − 2.67 z"];
    let mut panels = vec![draw("The system (z against x)", &truth.map(String::from), &path, GREY)];

    let powers = (0..216).map(|code| [code % 6, code / 6 % 6, code / 36]);
    let terms: Vec<Term> = powers.filter(|term| term.iter().sum::<i32>() <= 5).collect();
    let design = Design::from_fn(path.len() - 2, terms.len(), |t, j| value(terms[j], path[t + 1]))?;
    let listed = |fit: Recovery| -> Vec<(Term, f64)> {
        fit.support().iter().map(|&j| terms[j]).zip(fit.coefficients().to_vec()).collect()
    };
    for (name, colour) in [("omp", ORANGE), ("auto", BLUE)] {
        let (mut model, mut equations) = (Vec::new(), Vec::new());
        for (i, letter) in ["x", "y", "z"].into_iter().enumerate() {
            let slope = |near: &[State]| (near[2][i] - near[0][i]) / (2.0 * STEP);
            let slopes: Vec<f64> = path.windows(3).map(slope).collect();
            let problem = Problem::new(&design, &slopes)?.sparsity(TERMS_IN_EACH[i]);
            let found = listed(name.parse::<Method>()?.recover(&problem)?);
            let sum: String = found.iter().copied().map(spell).collect();
            equations.push(format!("{letter}′ ={sum}"));
            model.push(found);
        }
        let rate = |i: usize, state| model[i].iter().map(|&(t, c)| c * value(t, state)).sum();
        let simulated = simulate(|state| from_fn(|i| rate(i, state)));
        panels.push(draw(name, &equations, &simulated, colour));
    }
    Ok(picture::save("equation.svg", &panels)?)
}
