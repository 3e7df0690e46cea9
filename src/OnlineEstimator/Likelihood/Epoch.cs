using OnlineSme.Filtering;
using OnlineSme.Inference;

namespace OnlineSme.Likelihood;

/// <summary>
/// The shots that were filtered at one value Theta of the parameters, and the quadratic of their log-likelihood near it.
/// It is summed over the shots, and is in the parameters' own units.
/// </summary>
internal sealed class Epoch(double[] theta, Model model, EfficiencyProbe? probe = null) : Quadratic(theta.Length), IFilterSums
{
    public double[] Theta => theta;

    public long Shots { get; private set; }

    /// <summary>Shots that the model's noise cannot have produced, and that enter no sum.</summary>
    public long WildShots { get; private set; }

    /// <summary>The shots of each setting.</summary>
    public double[] Mixture { get; } = new double[model.Settings.Count];

    /// <summary>For each parameter, the most information that a single shot brought.</summary>
    public double[] Peak { get; } = new double[theta.Length];

    public Innovations Innovations { get; } = new(model.Systems[0].Columns.Length);

    /// <summary>With a probe, the quadratic in all the filter's parameters. It lacks shots saved in format 1.</summary>
    public Quadratic? Probed { get; } = probe is null ? null : new(theta.Length + 1);

    /// <summary>If given, takes each shot's log-likelihood, or NaN for a wild one.</summary>
    public List<double>? LogLikelihoods { get; set; }

    public bool NeedsLikelihoods => LogLikelihoods is not null;

    public static Epoch Read(Model model, EfficiencyProbe? probe, SavedReader reader)
    {
        var epoch = new Epoch(reader.ReadDoubles(model.Parameters.Count), model, probe)
        {
            Shots = reader.ReadInt64(),
            WildShots = reader.ReadInt64(),
        };
        Array.ForEach(epoch.Sums(), sums => reader.ReadDoubles(sums));

        // The first setting has the shots that the others leave.
        reader.ReadDoubles(model.Settings.Count - 1).CopyTo(epoch.Mixture, 1);
        epoch.Mixture[0] = epoch.Shots - epoch.Mixture.Sum();
        if (reader.Version >= 2 && reader.ReadBoolean())
        {
            Array.ForEach(Sums(epoch.Probed ?? new(model.Parameters.Count + 1)), sums => reader.ReadDoubles(sums));
        }

        return epoch;
    }

    public void Write(BinaryWriter writer)
    {
        writer.WriteDoubles(theta);
        writer.Write(Shots);
        writer.Write(WildShots);
        Array.ForEach(Sums(), sums => writer.WriteDoubles(sums));
        writer.WriteDoubles(Mixture.AsSpan(1));
        writer.Write(Probed is not null);
        Array.ForEach(Probed is null ? [] : Sums(Probed), sums => writer.WriteDoubles(sums));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ReadOnlySpan<double> findings, int setting, int bins, double logLikelihood)
    {
        int count = Probed?.Score.Length ?? theta.Length, skipped = probe?.Place ?? count;
        Add(this, findings, count, skipped);
        if (Probed is not null)
        {
            Add(Probed, findings, count, skipped: count);
        }

        for (int a = 0; a < theta.Length; a++)
        {
            int from = a < skipped ? a : a + 1;
            Peak[a] = Math.Max(Peak[a], findings[count + Triangle(from) + from]);
        }

        Innovations.Add(findings[(count + Triangle(count))..], bins);
        LogLikelihoods?.Add(logLikelihood);
        Mixture[setting]++;
        Shots++;
    }

    public void AddWild()
    {
        LogLikelihoods?.Add(double.NaN);
        WildShots++;
    }

    /// <summary>An epoch at the same parameters, without shots.</summary>
    public Epoch Blank() => new(theta, model, probe);

    /// <summary>
    /// Whether a shot brings clearly more or less information here than in another epoch with the same mixture of settings.
    /// Their parameters are then too far apart for one quadratic, however close they are in standard errors.
    /// </summary>
    public bool CurvesUnlike(Epoch other)
    {
        double fewest = Math.Min(Shots, other.Shots);
        if (fewest < TestLevels.EnoughRows
            || Mixture.Zip(other.Mixture, (a, b) => Math.Abs((a / Shots) - (b / other.Shots))).Sum() > 0.1)
        {
            return false;
        }

        // The variance of a shot's information is at most its peak times its mean.
        var parameters = Enumerable.Range(0, theta.Length);
        double noise = Math.Sqrt(parameters.Max(a => Math.Max(PeakShare(a) * Shots, other.PeakShare(a) * other.Shots)) / fewest);

        // Along each axis, and along each parameter's valley, where the others make up for it.
        double[][] valleys = PseudoInverse.Of(other.Information) is { Nullity: 0 } regular ? regular.Inverse.ToRows() : [];
        double allowed = Math.Max(TestLevels.CurvatureChange, TestLevels.CurvatureDeviations * noise);
        return SmallMatrix.Identity(theta.Length).ToRows().Concat(valleys).Any(direction =>
        {
            double here = Information.Quadratic(direction) / Shots, there = other.Information.Quadratic(direction) / other.Shots;
            return Math.Abs(here - there) > allowed * Math.Max(here, there);
        });
    }

    /// <summary>Takes in another epoch's quadratic, expanded about this one's Theta.</summary>
    public void Absorb(Epoch other, ParameterBox box)
    {
        TensorPrimitives.Add(Mixture, other.Mixture, Mixture);
        TensorPrimitives.Max(Peak, other.Peak, Peak);
        TensorPrimitives.Add(Innovations.Sums, other.Innovations.Sums, Innovations.Sums);
        double[] apart = box.Difference(other.Theta, theta);
        Absorb(this, other, apart);
        if (probe is not null)
        {
            Absorb(Probed!, other.Probed!, probe.Insert(apart, 0));
        }

        Shots += other.Shots;
        WildShots += other.WildShots;
    }

    /// <summary>
    /// The largest share of a parameter's information that one shot holds. A record that nearly annihilates a pure state
    /// puts a narrow dip into the likelihood, whose steep sides look like information and can hide a false maximum.
    /// </summary>
    public double PeakShare(int parameter) =>
        Peak[parameter] > 0 ? Peak[parameter] / Information[parameter, parameter] : 0;

    /// <summary>Twice the log-likelihood that the quadratic spans between Theta and another point.</summary>
    public double Distance(double[] point, ParameterBox box) => Information.Quadratic(box.Difference(point, theta));

    /// <summary>The quadratic of one shot, with each coordinate scaled.</summary>
    public Quadratic PerShot(double[] scales)
    {
        var quadratic = new Quadratic(theta.Length);
        double share = 1.0 / Math.Max(1, Shots);
        Lanes.AddScaled([.. Score.Select((score, a) => score * scales[a])], share, quadratic.Score);
        quadratic.Information.Add(share, Information.Scaled(scales));
        quadratic.Scatter.Add(share, Scatter.Scaled(scales));
        return quadratic;
    }

    private static int Triangle(int rows) => rows * (rows + 1) / 2;

    // Adds a shot's findings on so many parameters, but for one.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Add(Quadratic to, ReadOnlySpan<double> findings, int count, int skipped)
    {
        for (int a = 0; a < to.Score.Length; a++)
        {
            int row = a < skipped ? a : a + 1;
            to.Score[a] += findings[row];
            for (int b = 0; b <= a; b++)
            {
                int column = b < skipped ? b : b + 1;
                to.Information[b, a] = to.Information[a, b] += findings[count + Triangle(row) + column];
                to.Scatter[b, a] = to.Scatter[a, b] += findings[row] * findings[column];
            }
        }
    }

    private static void Absorb(Quadratic to, Quadratic other, double[] apart)
    {
        TensorPrimitives.Add(to.Score, other.Score, to.Score);
        TensorPrimitives.Add(to.Score, other.Information * apart, to.Score);
        to.Information.Add(1, other.Information);
        to.Scatter.Add(1, other.Scatter);
    }

    private static double[][] Sums(Quadratic of) => [of.Score, of.Information.Values, of.Scatter.Values];

    private double[][] Sums() => [.. Sums(this), Peak, Innovations.Sums];
}
