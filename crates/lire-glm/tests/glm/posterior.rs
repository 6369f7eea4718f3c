//! The posterior for classes and counts, with its prior learnt.

use std::time::Duration;

use lire_glm::{
    Bayes, Context, Design, Deviance, ErrorKind, Family, Glm, Inclusion, Infer, Link, Problem,
    Recover, Status,
};

use crate::planted::{FAMILIES, Planted};

const EFFECTS: [(usize, f64); 2] = [(2, 1.5), (7, -1.2)];

fn quick() -> Glm<Infer> {
    Glm::new(Infer::new().effort(0))
}

#[test]
fn each_family_finds_its_features_and_predicts_its_mean() {
    for family in FAMILIES {
        let planted = Planted::new(family, (400, 12), 0.3, &EFFECTS, 1);
        let found = quick().infer(&planted.problem().keep(&[0]).ignore(&[5])).unwrap();
        assert_eq!(found.select(0.01).unwrap().as_slice(), [0, 2, 7], "{family}");
        assert_eq!((found.family(), found.probabilities()[5]), (family, 0.0));
        assert_eq!(found.link(), if family.has_classes() { Link::Probit } else { Link::Log });
        assert!(found.mean()[0].abs() < 3.0 * found.std()[0] && found.std()[0] < 0.2, "{family}");
        assert_eq!((found.noise(), found.notes()), (1.0, &[][..]), "{family}");

        let predicted = found.predict(&planted.design).unwrap();
        let class_or_one = |at: usize| if found.signals() > 1 { (at / 400) as f64 } else { 1.0 };
        let total: f64 = predicted.iter().enumerate().map(|(at, one)| one * class_or_one(at)).sum();
        assert!((total / planted.responses.iter().sum::<f64>() - 1.0).abs() < 0.03, "{family}");
    }
}

#[test]
fn bayes_refits_the_likeliest_features() {
    for family in FAMILIES {
        let planted = Planted::new(family, (400, 12), 0.3, &EFFECTS, 1);
        let bayes = Glm::new(Bayes::from(Infer::new().effort(0)));
        let found = bayes.recover(&planted.problem()).unwrap();
        assert_eq!(found.support().as_slice(), [2, 7], "{family}");
        let deviance = found.report::<Deviance>().unwrap().deviance();
        assert!((deviance - planted.least_deviance(&[2, 7])).abs() < 1e-3);
        assert!(found.report::<Inclusion>().unwrap().probabilities()[7] > 0.9);
        let labels = [0, 1, 2, 2, 4, 5, 6, 7, 8, 9, 10, 11];
        let one = bayes.recover(&planted.problem().groups(&labels).sparsity(1)).unwrap();
        assert_eq!(one.support().as_slice(), [2, 3], "{family}");
    }
}

#[test]
fn separable_classes_are_finite_sure_and_noted() {
    let Planted { design, .. } = Planted::new(Family::Binomial, (60, 5), 0.0, &[], 4);
    let divider = design.columns(&[3]).unwrap();
    let classes = Vec::from_iter(divider.iter().map(|&value| f64::from(value > 0.5)));
    let problem = Problem::new(&design, &classes).unwrap().family(Family::Binomial).intercept(true);
    for problem in [problem.clone(), problem.keep(&[3])] {
        let found = quick().infer(&problem).unwrap();
        assert!(found.notes().iter().any(|note| note.contains("separate")), "{:?}", found.notes());
        assert!((3.0..200.0).contains(&found.mean()[3]), "{:?}", found.mean());
        let chances = found.predict(&design).unwrap();
        let clear = (0..60).filter(|&row| (divider[row] - 0.5).abs() > 1.0);
        clear.for_each(|row| assert!((chances[row] - classes[row]).abs() < 0.01, "{chances:?}"));
    }
}

#[test]
fn counts_that_vary_too_much_lend_no_feature_false_certainty() {
    let mut planted = Planted::new(Family::Poisson, (200, 12), 0.3, &EFFECTS, 1);
    planted.responses.iter_mut().for_each(|count| *count *= 50.0);
    let found = quick().infer(&planted.problem()).unwrap();
    assert_eq!(found.select(0.01).unwrap().as_slice(), [2, 7]);
    assert!((35.0..70.0).contains(&found.noise().powi(2)) && found.notes()[0].contains("vary"));
    let strict = Glm::new(Infer::new().effort(0).noise(1.0)).infer(&planted.problem()).unwrap();
    assert!(strict.select(0.01).unwrap().len() > 5);
}

#[test]
fn the_threads_and_the_scale_of_the_weights_change_nothing() {
    for family in FAMILIES {
        let planted = Planted::new(family, (30, 40), 0.3, &EFFECTS, 1);
        let on = |threads, weight: f64| {
            let (weights, context) = ([weight; 30], &mut Context::new().threads(threads));
            quick().infer_with(&planted.problem().weights(&weights), context).unwrap()
        };
        assert_eq!(on(1, 1.0), on(3, 1.0), "{family}");
        let pairs = on(1, 1.0)
            .probabilities()
            .to_vec()
            .into_iter()
            .zip(on(1, 4.0).probabilities().to_vec());
        pairs.for_each(|(one, other)| assert!((one - other).abs() < 1e-6, "{family}"));
    }
}

#[test]
fn a_gaussian_offset_is_taken_off() {
    let Planted { design, responses, .. } =
        Planted::new(Family::Poisson, (30, 8), 0.3, &EFFECTS, 1);
    let offset = Vec::from_iter((0..30).map(f64::from));
    let raised = Vec::from_iter(responses.iter().zip(&offset).map(|(one, by)| one + by));
    let found = quick().infer(&Problem::new(&design, &raised).unwrap().offset(&offset));
    assert_eq!(found.unwrap(), quick().infer(&Problem::new(&design, &responses).unwrap()).unwrap());
}

#[test]
fn odd_problems_get_finite_answers() {
    let designs = [
        Design::from_fn(6, 2, |_, _| 1.0).unwrap(),
        Design::from_fn(6, 1, |row, _| 1e100 * row as f64).unwrap(),
        Design::from_fn(6, 9, |row, col| f64::from(row == col % 6)).unwrap(),
    ];
    for (design, family) in designs.iter().flat_map(|design| FAMILIES.map(|one| (design, one))) {
        let problem = Problem::new(design, &[0.0, 0.0, 1.0, 0.0, 1.0, 1.0]).unwrap().family(family);
        for (intercept, limit) in [(true, 0), (true, 1000), (false, 1000)] {
            let context = &mut Context::new().time_limit(Duration::from_secs(limit));
            let found = quick().infer_with(&problem.clone().intercept(intercept), context).unwrap();
            assert_eq!(found.status() == Status::TimeLimit, limit == 0);
            let predicted = found.predictions(design, None, 0.9).unwrap();
            assert!(
                predicted.iter().all(|one| (0.0..20.0).contains(&one.expected)),
                "{predicted:?}"
            );
        }
    }
}

#[test]
fn what_cannot_be_honoured_is_refused() {
    let planted = Planted::new(Family::Binomial, (30, 8), 0.3, &EFFECTS, 1);
    for infer in [Infer::new().noise(1.0), Infer::new().shape(&[8])] {
        assert_eq!(
            Glm::new(infer).infer(&planted.problem()).unwrap_err().kind(),
            ErrorKind::Unsupported
        );
    }
    assert!(quick().infer(&planted.problem().nonnegative(true)).is_err());
    assert!(Infer::new().infer(&planted.problem()).is_err());
}
