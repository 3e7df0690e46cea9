using OnlineSme.Contrast;
using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary><c>missing_effect</c>: which of the usual suspects the shots ask for.</summary>
/// <remarks>
/// The fit test sees what the parameters cannot absorb, but bias comes from what they do absorb. A test of one suspect spends all
/// its power on one direction. Once the likeliest is found, it is fitted and the rest are tested again, lest it hide another.
/// A test that catches a flaw before it is four errors large also fires on some right models. So weak evidence is only a hint,
/// which widens the errors and blocks nothing.
/// </remarks>
internal sealed class MissingEffects
{
    private const int MostRounds = 3;

    private readonly ContrastFit _fit;
    private readonly SuspectScores _scores;
    private readonly double _widening, _dof;
    private readonly List<Flaw> _flaws = [];

    /// <param name="fit">The fit.</param>
    /// <param name="scores">Its suspects.</param>
    /// <param name="mixers">What the noise shows of its mixers.</param>
    /// <param name="widening">The factor on every variance, for correlated shots.</param>
    /// <param name="dof">The degrees of freedom of those variances.</param>
    /// <param name="reset">Runs the <see cref="ResetCheck"/>.</param>
    public MissingEffects(
        ContrastFit fit, SuspectScores scores, IEnumerable<MixerFlaw> mixers, double widening, double dof, Func<BadReset?> reset)
    {
        _fit = fit;
        _scores = scores;
        _widening = widening;
        _dof = dof;
        List<Trial> trials = Trials();
        Trial? likeliest = trials.Where(IsPlausible).MaxBy(trial => trial.Merit);
        Likeliest = likeliest is null ? null : (Describe(likeliest).What, Residual(likeliest.Test, likeliest.Test.Size));
        foreach (MixerFlaw mixer in mixers)
        {
            trials = Confirm(mixer, trials);
        }

        for (int round = 0; round < MostRounds && trials.Where(IsSure).MaxBy(each => each.Merit) is { } best; round++)
        {
            Trial[] named = [.. trials.Where(IsPlausible)
                .Where(trial => best.Merit - trial.Merit <= TestLevels.CloseSuspect * widening)
                .OrderByDescending(trial => trial.Merit)];
            Report([.. named.Select(Describe)], Residual(best.Test, best.Test.Size));
            trials = Given(trials.Except(named), best.Test);
        }

        Trial[] hints = TryReset(reset) ? [] : [.. trials.Where(IsHint).OrderByDescending(trial => trial.Merit)];
        if (hints.Length > 0)
        {
            Report([.. hints.Select(Describe)], 0, hint: true);
        }
    }

    public IReadOnlyList<Flaw> Flaws => _flaws;

    /// <summary>The covariance that hints add, and the flaws that <c>misfit_tolerance</c> lets pass; null if none.</summary>
    public SmallMatrix? Tolerated { get; private set; }

    /// <summary>The best suspect, significant or not, and the misfit that it explains as a share of the signal.</summary>
    public (string What, double Misfit)? Likeliest { get; private set; }

    private static List<Trial> Given(IEnumerable<Trial> trials, ScoreTest fitted) =>
        [.. trials.Select(trial => trial with { Test = trial.Test.Given(fitted) }).Where(trial => trial.Test.CanBeSeen)];

    // Unless a suspect is named already, or the gain is fitted.
    private bool TryReset(Func<BadReset?> check)
    {
        ScoreTest test = _scores.Test(_scores.Suspects[0]);
        if (_flaws.Count > 0 || _widening != 1 || !test.CanBeSeen || check() is not var (size, shift, level))
        {
            return false;
        }

        Cause cause = new SuspectPhrases(_fit.Tables.Model, _fit.Tables.Box.ToTheta(_fit.Point.X))
            .Of(_scores.Suspects[0], size, 0, shift);
        Report([cause], Residual(test, size), hint: level > TestLevels.Sure * TestLevels.Reset);
        return true;
    }

    // The more harm a suspect can do unseen, the more it gets of the budget for false warnings.
    private List<Trial> Trials()
    {
        Converter[] converters = _fit.Tables.Model.Converters;
        var trials = (
            from suspect in _scores.Suspects
            where suspect.Kind is not (SuspectKind.Imbalance or SuspectKind.Skew)
                || converters[suspect.Index].Path is { Calibrate: false, HasCarrier: false }
            where _scores.Acts(suspect)
            let test = _scores.Test(suspect)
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

        trials = trials.ConvertAll(trial =>
            trial with { Level = TestLevels.SuspectLevel(trial.Test.Harm(_fit.Tables.Model, _fit.Sandwich)) });
        double spent = trials.Sum(trial => trial.Suspect.Sign == 0 ? trial.Level : trial.Level / 2);
        return trials.ConvertAll(trial => trial with { Level = trial.Level * Math.Min(1, TestLevels.Suspects / spent) });
    }

    private bool Reaches(Trial trial, double level) =>
        IsPlausible(trial) && Tails.ChiSquare(trial.Test.Chi2 / _widening, trial.Dof, _dof) < level;

    private bool IsSure(Trial trial) => Reaches(trial, TestLevels.Sure * trial.Level);

    private bool IsHint(Trial trial) => Reaches(trial, trial.Level)
        && trial.Test.Harm(_fit.Tables.Model, _fit.Sandwich) * Math.Sqrt(trial.Test.Chi2 / _widening) > TestLevels.HarmfulShift;

    private bool IsPlausible(Trial trial) => trial.Suspect.Sign * trial.Test.Size >= 0 && trial.Suspect.Kind switch
    {
        SuspectKind.Spread => Math.Sqrt(trial.Test.Size) < _fit.Tables.Box.Widths[trial.Suspect.Index] / 2,
        SuspectKind.Delay => Math.Abs(trial.Test.Size) < _fit.Tables.Model.Record.Dt * _fit.Tables.Model.Record.Samples,
        _ => true,
    };

    // The noise shows a mixer's flaws far better than the mean record does, but the mean record may show that they are not there.
    private List<Trial> Confirm(MixerFlaw mixer, List<Trial> trials)
    {
        (ScoreTest Test, double Size)[] parts =
        [
            (_scores.Test(new(SuspectKind.Imbalance, mixer.Converter)), mixer.Imbalance),
            (_scores.Test(new(SuspectKind.Skew, mixer.Converter)), mixer.Skew),
        ];
        bool Refuted((ScoreTest Test, double Size) part) => part.Test.CanBeSeen && part.Size != 0
            && Math.Abs(part.Test.Size) < Math.Abs(part.Size) / 4
            && Math.Abs(part.Test.Size - part.Size) > TestLevels.NoiseDeviations * part.Test.Error;
        if (parts.Any(Refuted))
        {
            return trials;
        }

        double[] shift = parts[0].Test.Shift(_fit.Tables.Box, parts[0].Size);
        TensorPrimitives.Add<double>(shift, parts[1].Test.Shift(_fit.Tables.Box, parts[1].Size), shift);
        Cause cause = new SuspectPhrases(_fit.Tables.Model, []).Of(mixer, shift);
        double residual = double.Hypot(Residual(parts[0].Test, parts[0].Size), Residual(parts[1].Test, parts[1].Size));
        Report([cause], residual);
        Likeliest = Likeliest?.Misfit > 2 * residual ? Likeliest : (cause.What, residual);
        trials = parts[0].Test.CanBeSeen ? Given(trials, parts[0].Test) : trials;
        ScoreTest skew = parts[0].Test.CanBeSeen ? parts[1].Test.Given(parts[0].Test) : parts[1].Test;
        return skew.CanBeSeen ? Given(trials, skew) : trials;
    }

    private void Report(Cause[] causes, double residual, bool hint = false)
    {
        _flaws.Add(new(WarningCodes.MissingEffect, causes) { IsHint = hint });
        foreach (Cause cause in hint || residual < _fit.Tables.Model.Estimation.MisfitTolerance ? causes : [])
        {
            Tolerated = Tolerated?.Plus(1, cause.Allowance) ?? cause.Allowance;
        }
    }

    // What it leaves in the residual, as a share of the signal.
    private double Residual(ScoreTest test, double size) =>
        Math.Abs(size) * Math.Sqrt(Math.Max(0, test.Information) / _scores.SignalEnergy);

    private Cause Describe(Trial trial)
    {
        var phrases = new SuspectPhrases(_fit.Tables.Model, _fit.Tables.Box.ToTheta(_fit.Point.X));
        ScoreTest test = trial.Test;
        double[] shift = test.Shift(_fit.Tables.Box, test.Size);
        return trial.Pair is var (i, q)
            ? phrases.OfOffsets(trial.Suspect.Index, test.SizeOf(i), test.SizeOf(q), test.Error, shift)
            : phrases.Of(trial.Suspect, test.Size, test.Error, shift);
    }

    private sealed record Trial(Suspect Suspect, ScoreTest Test)
    {
        /// <summary>The p-value at which it is a hint.</summary>
        public double Level { get; init; }

        /// <summary>The offsets of I and Q, if it tests both.</summary>
        public (ScoreTest I, ScoreTest Q)? Pair { get; init; }

        public int Dof => Pair is null ? 1 : 2;

        /// <summary>Chi-square, less Akaike's price for a second coefficient, or a price for a spread's dearer cure.</summary>
        public double Merit => Test.Chi2 - (2 * (Dof - 1)) - (Suspect.Kind == SuspectKind.Spread ? 3 : 0);
    }
}
