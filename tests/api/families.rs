//! Classes and counts, and the folds that came with them.

use lire::*;

use super::{setting, shareable};

#[test]
fn classes_and_counts() -> Result<()> {
    let design = Design::from_fn(12, 3, |row, col| ((row * 3 + col).pow(2) as f64).sin())?;
    let (counts, offset) = (Vec::from_iter((0..12).map(|row| f64::from(row % 4))), [0.5; 12]);
    let family: Family = setting("poisson".parse()?);
    let problem = Problem::new(&design, &counts)?.family(family).offset(&offset).sparsity(1);
    let asked: (Family, Option<&[f64]>, bool) =
        (problem.response_family(), problem.row_offsets(), problem.has_frequency_weights());
    assert_eq!(asked, (Family::Poisson, Some(&offset[..]), false));
    assert_eq!(Vec::from_iter(problem.constraints()), [Constraint::Family, Constraint::Offset]);
    let others = [Family::Gaussian, Family::Binomial, Family::Multinomial];
    assert_eq!(others.map(Family::has_classes), [false, true, true]);

    let found: Recovery = setting(Glm::new(Omp::new())).recover(&problem)?;
    assert_eq!(Glm::new(Swap::new()).correct(&problem, &[0])?.support(), found.support());
    assert_eq!(recover(&problem)?.support(), found.support());
    let report: Deviance = shareable(*found.report().unwrap());
    assert_eq!((report.family().as_str(), report.is_separable()), ("poisson", false));
    assert!(report.deviance() < report.null_deviance());

    let covariance: Covariance = shareable(Covariance::of(&problem, &found)?);
    assert_eq!((covariance.factor().len(), covariance.rank()), (2, 1));
    assert!(covariance.dispersion() >= 1.0 && covariance.degrees_of_freedom() == 11.0);

    let labels = [0, 1, 2].repeat(4);
    let given = Folds::from_splits(&[(vec![0], vec![1]), (vec![1], vec![2])]);
    let rules = [
        Folds::stratified(&labels, 2, 0),
        Folds::grouped(&labels, 2, 0),
        Folds::time_ordered(2),
        given,
    ];
    for folds in rules {
        let splits: Vec<Split> = shareable(folds.splits(&problem)?);
        let (training, held_out): (Vec<usize>, &[usize]) =
            (splits[1].training(), splits[1].held_out());
        assert!(held_out.iter().all(|row| !training.contains(row)));
    }
    Ok(())
}
