using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>The test of one suspect.</summary>
internal sealed record Trial(Suspect Suspect, ScoreTest Test)
{
    /// <summary>The p-value at which it is a hint.</summary>
    public double Level { get; init; }

    /// <summary>The offsets of I and Q, if it tests both.</summary>
    public (ScoreTest I, ScoreTest Q)? Pair { get; init; }

    public int Dof => Pair is null ? 1 : 2;

    /// <summary>Chi-square, less Akaike's price for a second coefficient, or a price for a spread's dearer cure.</summary>
    public double Merit => Test.Chi2 - (2 * (Dof - 1)) - (Suspect.Kind == SuspectKind.Spread ? 3 : 0);
}

/// <summary><c>missing_effect</c>: which of some suspects the shots ask for.</summary>
/// <remarks>
/// The fit test sees what the parameters cannot absorb, but bias comes from what they do absorb. A test of one suspect spends all
/// its power on one direction. Once the likeliest is found, it is fitted and the rest are tested again, lest it hide another.
/// A test that catches a flaw before it is four errors large also fires on some right models. So weak evidence is only a hint,
/// which widens the errors and blocks nothing.
/// </remarks>
internal sealed class SuspectTrials
{
    private const int MostRounds = 3;

    private readonly IMaximum _fit;
    private readonly Func<Trial, Cause> _describe;
    private readonly double _energy, _longestDelay, _widening, _dof;
    private readonly List<Flaw> _flaws = [];
    private List<Trial> _open;

    /// <param name="fit">The fit.</param>
    /// <param name="trials">The suspects that can be seen.</param>
    /// <param name="describe">Puts one into words.</param>
    /// <param name="signal">The squares of one shot's signal, and the time that it lasts.</param>
    /// <param name="noise">The factor on every variance, for correlated shots, and their degrees of freedom.</param>
    public SuspectTrials(
        IMaximum fit,
        List<Trial> trials,
        Func<Trial, Cause> describe,
        (double Energy, double Duration) signal,
        (double Widening, double Dof) noise)
    {
        _fit = fit;
        _describe = describe;
        (_energy, _longestDelay) = signal;
        (_widening, _dof) = noise;

        // The more harm a suspect can do unseen, the more it gets of the budget for false warnings.
        trials = trials.ConvertAll(trial => trial with { Level = TestLevels.SuspectLevel(Harm(trial)) });
        double spent = trials.Sum(trial => trial.Suspect.Sign == 0 ? trial.Level : trial.Level / 2);
        _open = trials.ConvertAll(trial => trial with { Level = trial.Level * Math.Min(1, TestLevels.Suspects / spent) });
        Trial? likeliest = _open.Where(IsPlausible).MaxBy(trial => trial.Merit);
        Likeliest = likeliest is null ? null : (describe(likeliest).What, Residual(likeliest.Test, likeliest.Test.Size));
    }

    public IReadOnlyList<Flaw> Flaws => _flaws;

    /// <summary>The covariance that hints add, and the flaws that <c>misfit_tolerance</c> lets pass; null if none.</summary>
    public SmallMatrix? Tolerated { get; private set; }

    /// <summary>The best suspect, significant or not, and the misfit that it explains as a share of the signal.</summary>
    public (string What, double Misfit)? Likeliest { get; set; }

    public void ReportSure()
    {
        for (int round = 0; round < MostRounds && _open.Where(IsSure).MaxBy(each => each.Merit) is { } best; round++)
        {
            Trial[] named = [.. _open.Where(IsPlausible)
                .Where(trial => best.Merit - trial.Merit <= TestLevels.CloseSuspect * _widening)
                .OrderByDescending(trial => trial.Merit)];
            Report([.. named.Select(_describe)], Residual(best.Test, best.Test.Size));
            _open.RemoveAll(named.Contains);
            Assume(best.Test);
        }
    }

    public void ReportHints()
    {
        Cause[] hints = [.. _open.Where(IsHint).OrderByDescending(trial => trial.Merit).Select(_describe)];
        if (hints.Length > 0)
        {
            Report(hints, 0, hint: true);
        }
    }

    /// <summary>Tests the rest from now on as if this coefficient were fitted.</summary>
    public void Assume(ScoreTest fitted) =>
        _open = [.. _open.Select(trial => trial with { Test = trial.Test.Given(fitted) }).Where(trial => trial.Test.CanBeSeen)];

    public void Report(Cause[] causes, double residual, bool hint = false)
    {
        _flaws.Add(new(WarningCodes.MissingEffect, causes) { IsHint = hint });
        foreach (Cause cause in hint || residual < _fit.Model.Estimation.MisfitTolerance ? causes : [])
        {
            Tolerated = Tolerated?.Plus(1, cause.Allowance) ?? cause.Allowance;
        }
    }

    /// <summary>What a suspect of this size leaves in the residual, as a share of the signal.</summary>
    public double Residual(ScoreTest test, double size) => Math.Abs(size) * Math.Sqrt(Math.Max(0, test.Information) / _energy);

    /// <summary><see cref="Tolerated"/>, with what a misfit may do that <c>misfit_tolerance</c> lets pass.</summary>
    /// <remarks>A flaw that leaves a misfit in the residual may have put as much along any parameter.</remarks>
    public SmallMatrix? ToleratedWith(GoodnessOfFit? test)
    {
        if (!(test?.PValue < TestLevels.PoorFit && test.Misfit < _fit.Model.Estimation.MisfitTolerance))
        {
            return Tolerated;
        }

        SmallMatrix absorbable = test.Misfit * test.Misfit * _energy * _fit.Sandwich.Bread.Inverse.Scaled(_fit.Box.Widths);
        return Tolerated?.Plus(1, absorbable) ?? absorbable;
    }

    private double Harm(Trial trial) => trial.Test.Harm(_fit.Model, _fit.Sandwich);

    private bool Reaches(Trial trial, double level) =>
        IsPlausible(trial) && Tails.ChiSquare(trial.Test.Chi2 / _widening, trial.Dof, _dof) < level;

    private bool IsSure(Trial trial) => Reaches(trial, TestLevels.Sure * trial.Level);

    private bool IsHint(Trial trial) =>
        Reaches(trial, trial.Level) && Harm(trial) * Math.Sqrt(trial.Test.Chi2 / _widening) > TestLevels.HarmfulShift;

    private bool IsPlausible(Trial trial) => trial.Suspect.Sign * trial.Test.Size >= 0 && trial.Suspect.Kind switch
    {
        SuspectKind.Spread => Math.Sqrt(trial.Test.Size) < _fit.Box.Widths[trial.Suspect.Index] / 2,
        SuspectKind.Delay => Math.Abs(trial.Test.Size) < _longestDelay,
        _ => true,
    };
}
