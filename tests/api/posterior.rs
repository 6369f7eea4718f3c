//! The posterior, its decisions, and the method that stands on it.

use lire::*;

use super::{setting, shareable};
use crate::common::data::Data;

#[test]
fn inference() -> Result<()> {
    let data = Data::spikes_and_waves().noisy(0.01, 0);
    let design = data.design();
    let problem = Problem::new(&design, &data.y)?;
    let prior: SpikeSlab = setting(SpikeSlab::new().share(0.1).slab(1e5).background(0.0));
    let settings: Infer = setting(Infer::new().effort(0_u32).seed(1_u64).noise(0.01).prior(prior));
    let posterior: Posterior<f64> = shareable(settings.infer(&problem)?);
    assert_eq!(settings.infer_with(&problem, &mut Context::new())?, posterior);
    let each: Vec<Posterior> = settings.infer_each(&problem)?;
    assert_eq!(settings.infer_each_with(&problem, &mut Context::new())?, each);

    let arrays: [&[f64]; 3] = [posterior.probabilities(), posterior.mean(), posterior.std()];
    assert!(arrays.iter().all(|values| values.len() == 32));
    let numbers: (f64, &[f64], usize) =
        (posterior.intercept(), posterior.intercepts(), posterior.signals());
    assert_eq!(numbers, (0.0, &[0.0][..], 1));
    let account: (f64, Status, usize, &[String]) =
        (posterior.noise(), posterior.status(), posterior.iterations(), posterior.notes());
    assert!(
        account.0 > 0.0 && account.1 == Status::Converged && account.2 > 0 && account.3.is_empty()
    );
    assert_eq!(posterior.predict(&design)?, design.apply(posterior.mean())?);

    let selected: Support = posterior.select(0.1)?;
    assert_eq!([&selected, &infer(&problem)?.select(0.1)?], [&Support::new([0, 21]); 2]);
    let sets: Vec<CredibleSet> = shareable(posterior.credible_sets(0.95)?);
    let (features, probability): (&Support, f64) = (sets[0].features(), sets[0].probability());
    assert!(features.len() == 1 && probability >= 0.95);

    let inclusion: &Inclusion = shareable(posterior.inclusion());
    assert_eq!((inclusion.select(0.1)?, inclusion.credible_sets(0.95)?), (selected, sets.clone()));
    assert!(inclusion.probabilities()[21] > 1.0 - inclusion.monte_carlo_error() - 1e-3);
    let shown = format!("{prior} {settings} {posterior} {inclusion} {}", sets[0]);
    assert!(shown.contains("of 32 features"), "{shown}");

    let stored = serde_json::to_string(&(&settings, &posterior)).unwrap();
    let read: (Infer, Posterior) = serde_json::from_str(&stored).unwrap();
    assert_eq!((read.0, read.1.select(0.1)?), (settings, posterior.select(0.1)?));
    Ok(())
}

#[test]
fn the_method() -> Result<()> {
    let data = Data::spikes_and_waves();
    let design = data.design();
    let methods: [Box<dyn Recover>; 3] = [
        Box::new(setting(Bayes::new())),
        Box::new(Bayes::from(Infer::new().effort(1))),
        Box::new("bayes".parse::<Method>()?.effort(1).noise(0.01).seed(2)),
    ];
    for method in methods {
        let found = method.recover(&Problem::new(&design, &data.y)?)?;
        assert_eq!(found.support().as_slice(), [0, 21]);
        let read: Recovery = serde_json::from_str(&serde_json::to_string(&found).unwrap()).unwrap();
        assert!(read.report::<Inclusion>().unwrap().probabilities()[21] > 0.99);
    }
    assert_eq!(Bayes::new().to_string(), "bayes");
    Ok(())
}

#[test]
fn message_passing() -> Result<()> {
    let data = Data::spikes_and_waves().noisy(0.01, 0);
    let design = data.design();
    let engine: Engine = shareable("message-passing".parse()?);
    let settings: Infer = Infer::new().shape(&[4, 8]).engine(engine);
    let posterior = settings.infer(&Problem::new(&design, &data.y)?)?;
    let account: (Engine, &str) = (posterior.engine(), posterior.reason());
    assert_eq!(account, (Engine::MessagePassing, "a shape was given"));
    let thresholds: Option<&[f64]> = posterior.thresholds();
    assert_eq!(thresholds.map(<[f64]>::len), Some(32));
    assert_eq!([Engine::Sampler.as_str(), &engine.to_string()], ["sampler", "message-passing"]);
    let stored = serde_json::to_string(&settings).unwrap();
    assert_eq!(serde_json::from_str::<Infer>(&stored).unwrap(), settings);
    Ok(())
}
