//! What a caller's own method builds on, and storing settings and answers.

use std::sync::Arc;

use lire::*;

use crate::common::data::Data;
use crate::common::{assert_close, method};

#[test]
fn own_coefficients_give_the_answer_that_lasso_does() {
    let data = Data::<f64>::planted(30, 50, 4, 0).noisy(0.1, 0);
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap().intercept(true).keep(&[7]);
    let lasso = method("lasso").lambda(0.002).recover(&problem).unwrap();
    let own = problem.answer(&Vec::from_iter(0..50), &lasso.dense_coefficients()).unwrap();
    let numbers =
        |found: &Recovery| [found.coefficients(), &[found.intercept(), found.rss()]].concat();
    assert_eq!(own.support(), lasso.support());
    assert_close(&numbers(&own), &numbers(&lasso), 1e-12);

    let strict = problem.nonnegative(true).ignore(&[3]).sparsity(2);
    let cases: [(&[usize], &[f64], &str); 5] = [
        (&[1], &[-1.0], "negative"),
        (&[3], &[1.0], "ignored"),
        (&[1, 2], &[1.0, 1.0], "sparsity of 2"),
        (&[1], &[f64::NAN], "NaN"),
        (&[1], &[], "0 coefficients"),
    ];
    for (features, values, words) in cases {
        assert!(
            strict.answer(features, values).unwrap_err().to_string().contains(words),
            "{words}"
        );
    }
}

#[test]
fn a_method_is_refused_the_constraints_that_it_does_not_list() {
    let data = Data::<f64>::planted(20, 30, 1, 0);
    let design = data.design();
    let best_column = |problem: &Problem<'_>| {
        problem.solve_standardized(
            Capabilities::new("best column", &[]),
            &mut Context::new(),
            |view, context| {
                let scores = view.adjoint(view.target(), context)?;
                let best = view
                    .usable()
                    .into_iter()
                    .max_by(|&a, &b| scores[a].abs().total_cmp(&scores[b].abs()));
                view.answer(best.as_slice(), &[scores[best.unwrap()]])
            },
        )
    };
    let problem = Problem::new(&design, &data.y).unwrap().intercept(true);
    let found = best_column(&problem).unwrap();
    assert!(found.support() == &data.planted && found.is_exact());
    let error = best_column(&problem.nonnegative(true)).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Unsupported
            && error.to_string().starts_with("best column cannot")
    );
}

#[test]
fn an_answer_is_cut_to_its_largest_terms_whatever_the_units() {
    let mut data = Data::spikes_and_waves();
    data.y = data.mix(&[(0, 3.0), (21, -2.0), (5, 1.0), (9, 0.5)]);
    data.columns[21] = data.mix(&[(21, 1e4)]);
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap();
    let all = problem.refit(&[0, 5, 9, 21]).unwrap();
    assert_eq!(problem.largest(&all, 2).unwrap(), problem.refit(&[0, 21]).unwrap());
    assert_eq!(problem.largest(&all, 9).unwrap().support(), all.support());
    assert_eq!(problem.clone().keep(&[9]).largest(&all, 2).unwrap().support().as_slice(), [0, 9]);
    assert_eq!(
        problem.keep(&[1, 2]).largest(&all, 1).unwrap_err().kind(),
        ErrorKind::InvalidArgument
    );
}

/// Marks the answers of its own batch methods.
struct Batched;

impl Recover for Batched {
    fn recover_with(&self, problem: &Problem<'_>, _: &mut Context) -> Result<Recovery> {
        problem.refit(&[0, 1])
    }

    fn recover_each_with(
        &self,
        problem: &Problem<'_>,
        context: &mut Context,
    ) -> Result<Vec<Recovery>> {
        self.correct_each_with(problem, &[0, 1], context)
    }
}

impl Correct for Batched {
    fn correct_with(
        &self,
        problem: &Problem<'_>,
        start: &[usize],
        _: &mut Context,
    ) -> Result<Recovery> {
        problem.refit(start)
    }

    fn correct_each_with(
        &self,
        problem: &Problem<'_>,
        start: &[usize],
        _: &mut Context,
    ) -> Result<Vec<Recovery>> {
        let each = problem.measurements().chunks(problem.design().rows());
        each.map(|y| Ok(Problem::new(problem.design(), y)?.refit(start)?.with_note("batched")))
            .collect()
    }
}

#[test]
fn an_overridden_batch_method_is_never_dropped() {
    let data = Data::spikes_and_waves();
    let (design, y) = (data.design(), data.y.repeat(3));
    let (problem, context) = (Problem::with_signals(&design, &y, 3).unwrap(), &mut Context::new());
    let corrected = Lire::new().after(Arc::new(Batched)).recover_each(&problem).unwrap();
    assert!(corrected.iter().all(|found| found.support() == &data.planted));
    let pointers: [Box<dyn Correct>; 3] =
        [Box::new(&Batched), Box::new(Arc::new(Batched)), Box::new(Box::new(Batched))];
    let batches =
        pointers.map(|pointer| pointer.correct_each_with(&problem, &[0], context).unwrap());
    assert!(batches.iter().flatten().chain(&corrected).all(|found| found.notes() == ["batched"]));
}

fn read_back<V: serde::Serialize + serde::de::DeserializeOwned + PartialEq + std::fmt::Debug>(
    value: V,
) {
    let text = serde_json::to_string(&value).unwrap();
    assert_eq!(serde_json::from_str::<V>(&text).unwrap(), value, "{text}");
}

#[test]
fn settings_and_answers_read_back_equal() {
    let data = Data::<f64>::planted(30, 50, 4, 0).noisy(0.1, 0);
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap().intercept(true);
    for method in
        [method("auto+swap").effort(0), method("lasso+lire").folds(Folds::shuffled(3, 1)).passes(2)]
    {
        let found = method.recover(&problem).unwrap();
        assert_ne!(
            found,
            problem.refit(found.support()).unwrap().with_iterations(found.iterations())
        );
        read_back((method, found.with_report("a caller's own, which is left out")));
    }
    read_back((Omp::new().residual_bound(0.5), CoSaMp::new(), Vamp::new().slabs(2), Irls::new()));
    read_back((Lasso::new().grid(&[1.0]), BasisPursuit::new().cutoff(0.1), BasisPursuitLp::new()));
    read_back((
        Swap::new().max_swaps(3).after(RandomStart::new(4)),
        Method::corrector("swap").unwrap(),
    ));
    read_back(
        Auto::new().size_rule(SizeRule::CrossValidation(Folds::from_labels(&[0, 1]))).list_size(2),
    );
    read_back(rip::Rip::new(&design).check(rip::Statement::Omp { sparsity: 1 }).unwrap());

    let closure = serde_json::to_string(&Lire::new().list_rule(|_| 1)).unwrap_err();
    assert!(closure.to_string().contains("closure"));
    assert!(serde_json::from_str::<Method>(r#"{"method": "omp+lire", "pases": 2}"#).is_err());
    let mut cut = serde_json::to_value(problem.refit(&[1, 2]).unwrap()).unwrap();
    cut["coefficients"] = serde_json::json!([1.0]);
    assert!(
        serde_json::from_value::<Recovery>(cut).unwrap_err().to_string().contains("1 coefficients")
    );
}

#[test]
fn an_answer_prints_alike_in_every_storage() {
    let data = Data::spikes_and_waves();
    data.in_every_storage(|_, design| {
        let problem = Problem::new(design, &data.y).unwrap().intercept(true);
        let shown =
            |size| method("omp").recover(&problem.clone().sparsity(size)).unwrap().to_string();
        assert_eq!(shown(2), "support [0, 21]\ncoefficients [3, -2]\nexact fit, converged");
        assert_eq!(
            shown(1),
            "support [0]\ncoefficients [2.467]\nintercept 0.03333\nrss 3.733, converged"
        );
    });
}
