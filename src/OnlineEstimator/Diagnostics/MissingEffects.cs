using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>Puts the usual suspects of a record on trial, with what its noise shows of mixers and of the reset.</summary>
internal sealed class MissingEffects(ContrastFit fit, SuspectScores scores)
{
    private readonly SuspectPhrases _phrases = new(fit.Model, fit.Box.ToTheta(fit.Point.X));

    /// <param name="mixers">What the noise shows of the fit's mixers.</param>
    /// <param name="widening">The factor on every variance, for correlated shots.</param>
    /// <param name="dof">The degrees of freedom of those variances.</param>
    /// <param name="reset">Runs the <see cref="ResetCheck"/>.</param>
    public SuspectTrials Run(IEnumerable<MixerFlaw> mixers, double widening, double dof, Func<BadReset?> reset)
    {
        RecordFormat record = fit.Model.Record;
        var trials =
            new SuspectTrials(fit, Trials(), Describe, (scores.SignalEnergy, record.Dt * record.Samples), (widening, dof));
        foreach (MixerFlaw mixer in mixers)
        {
            Confirm(mixer, trials);
        }

        trials.ReportSure();

        // The reset is not tried once a suspect is named, or if the gain is fitted.
        ScoreTest strength = scores.Test(scores.Suspects[0]);
        if (trials.Flaws.Count == 0 && widening == 1 && strength.CanBeSeen && reset() is var (size, shift, level))
        {
            bool hint = level > TestLevels.Sure * TestLevels.Reset;
            trials.Report([_phrases.Of(scores.Suspects[0], size, 0, shift)], trials.Residual(strength, size), hint);
        }
        else
        {
            trials.ReportHints();
        }

        return trials;
    }

    private List<Trial> Trials()
    {
        Converter[] converters = fit.Model.Converters;
        var trials = (
            from suspect in scores.Suspects
            where suspect.Kind is not (SuspectKind.Imbalance or SuspectKind.Skew)
                || converters[suspect.Index].Path is { Calibrate: false, HasCarrier: false }
            where scores.Acts(suspect)
            let test = scores.Test(suspect)
            where test.CanBeSeen
            select new Trial(suspect, test)).ToList();
        foreach (Trial q in trials.FindAll(each => each.Suspect.Kind == SuspectKind.Offset && converters[each.Suspect.Index].IsQ))
        {
            // An offset in both I and Q may look like neither alone.
            if (trials.Find(each => each.Suspect == q.Suspect with { Index = q.Suspect.Index - 1 }) is { } i
                && q.Test.Given(i.Test).CanBeSeen)
            {
                trials.Remove(q);
                trials[trials.IndexOf(i)] = i with { Test = i.Test.With(q.Test), Pair = (i.Test, q.Test) };
            }
        }

        return trials;
    }

    // The noise shows a mixer's flaws far better than the mean record does, but the mean record may show that they are not there.
    private void Confirm(MixerFlaw mixer, SuspectTrials trials)
    {
        (ScoreTest Test, double Size)[] parts =
        [
            (scores.Test(new(SuspectKind.Imbalance, mixer.Converter)), mixer.Imbalance),
            (scores.Test(new(SuspectKind.Skew, mixer.Converter)), mixer.Skew),
        ];
        bool Refuted((ScoreTest Test, double Size) part) => part.Test.CanBeSeen && part.Size != 0
            && Math.Abs(part.Test.Size) < Math.Abs(part.Size) / 4
            && Math.Abs(part.Test.Size - part.Size) > TestLevels.NoiseDeviations * part.Test.Error;
        if (parts.Any(Refuted))
        {
            return;
        }

        double[] shift = parts[0].Test.Shift(fit.Box, parts[0].Size);
        TensorPrimitives.Add<double>(shift, parts[1].Test.Shift(fit.Box, parts[1].Size), shift);
        Cause cause = new SuspectPhrases(fit.Model, []).Of(mixer, shift);
        double residual = double.Hypot(
            trials.Residual(parts[0].Test, parts[0].Size), trials.Residual(parts[1].Test, parts[1].Size));
        trials.Report([cause], residual);
        trials.Likeliest = trials.Likeliest?.Misfit > 2 * residual ? trials.Likeliest : (cause.What, residual);
        ScoreTest skew = parts[0].Test.CanBeSeen ? parts[1].Test.Given(parts[0].Test) : parts[1].Test;
        foreach (ScoreTest test in new[] { parts[0].Test, skew }.Where(test => test.CanBeSeen))
        {
            trials.Assume(test);
        }
    }

    private Cause Describe(Trial trial)
    {
        ScoreTest test = trial.Test;
        double[] shift = test.Shift(fit.Box, test.Size);
        return trial.Pair is var (i, q)
            ? _phrases.OfOffsets(trial.Suspect.Index, test.SizeOf(i), test.SizeOf(q), test.Error, shift)
            : _phrases.Of(trial.Suspect, test.Size, test.Error, shift);
    }
}
