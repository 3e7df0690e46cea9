using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using OnlineSme.Filtering;
using OnlineSme.Models;
using OnlineSme.Statistics;

namespace OnlineSme.Likelihood;

/// <summary>
/// The shots that were filtered at one value Theta of the parameters. Near it their log-likelihood is
/// Score . d - d . Information d / 2, with d = theta - Theta. Matrices are p x p, by rows.
/// </summary>
internal sealed class Epoch(double[] theta, Model model) : IFilterSums
{
    public double[] Theta => theta;

    public long Shots { get; private set; }

    /// <summary>Shots that the model's noise cannot have produced, and that enter no sum.</summary>
    public long WildShots { get; private set; }

    /// <summary>The shots of each setting.</summary>
    public double[] Mixture { get; } = new double[model.Settings.Count];

    public double[] Score { get; } = new double[theta.Length];

    public double[] Information { get; } = new double[theta.Length * theta.Length];

    /// <summary>The sum of the outer products of the shots' scores: the meat of the sandwich.</summary>
    public double[] Scatter { get; } = new double[theta.Length * theta.Length];

    /// <summary>For each parameter, the most information that a single shot brought.</summary>
    public double[] Peak { get; } = new double[theta.Length];

    public Innovations Innovations { get; } = new(model.Columns.Count);

    /// <summary>If given, takes each shot's log-likelihood, or NaN for a wild one.</summary>
    public List<double>? LogLikelihoods { get; set; }

    public bool NeedsLikelihoods => LogLikelihoods is not null;

    public static Epoch Read(Model model, BinaryReader reader)
    {
        var epoch = new Epoch(reader.ReadDoubles(model.Parameters.Count), model)
        {
            Shots = reader.ReadInt64(),
            WildShots = reader.ReadInt64(),
        };
        Array.ForEach(epoch.Sums(), sums => reader.ReadDoubles(sums));

        // The first setting has the shots that the others leave.
        reader.ReadDoubles(model.Settings.Count - 1).CopyTo(epoch.Mixture, 1);
        epoch.Mixture[0] = epoch.Shots - epoch.Mixture.Sum();
        return epoch;
    }

    public void Write(BinaryWriter writer)
    {
        writer.WriteDoubles(theta);
        writer.Write(Shots);
        writer.Write(WildShots);
        Array.ForEach(Sums(), sums => writer.WriteDoubles(sums));
        writer.WriteDoubles(Mixture.AsSpan(1));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ReadOnlySpan<double> findings, int setting, int bins, double logLikelihood)
    {
        int p = theta.Length, at = p;
        for (int a = 0; a < p; a++)
        {
            Score[a] += findings[a];
            for (int b = 0; b <= a; b++)
            {
                Information[(b * p) + a] = Information[(a * p) + b] += findings[at++];
                Scatter[(b * p) + a] = Scatter[(a * p) + b] += findings[a] * findings[b];
            }

            Peak[a] = Math.Max(Peak[a], findings[at - 1]);
        }

        Innovations.Add(findings[at..], bins);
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
    public Epoch Blank() => new(theta, model);

    /// <summary>
    /// Whether a shot brings clearly more or less information here than in another epoch with the same mixture of settings.
    /// Their parameters are then too far apart for one quadratic, however close they are in standard errors.
    /// </summary>
    public bool CurvesUnlike(Epoch other)
    {
        double fewest = Math.Min(Shots, other.Shots);
        if (fewest < LikelihoodChecks.LeastShots
            || Mixture.Zip(other.Mixture, (a, b) => Math.Abs((a / Shots) - (b / other.Shots))).Sum() > 0.1)
        {
            return false;
        }

        // The variance of a shot's information is at most its peak times its mean.
        var parameters = Enumerable.Range(0, theta.Length);
        double noise = Math.Sqrt(parameters.Max(a => Math.Max(PeakShare(a) * Shots, other.PeakShare(a) * other.Shots)) / fewest);

        // Along each axis, and along each parameter's valley, where the others make up for it.
        var spectrum = new Spectrum(other.Information, [.. parameters.Select(_ => true)]);
        double[][] axes = [.. parameters.Select(a => parameters.Select(b => a == b ? 1.0 : 0).ToArray())];
        return axes.Concat(spectrum.Nullity == 0 ? axes.Select(axis => spectrum.Solve(axis)) : []).Any(direction =>
        {
            double here = Curvature(direction) / Shots, there = other.Curvature(direction) / other.Shots;
            return Math.Abs(here - there) > Math.Max(0.25, 3 * noise) * Math.Max(here, there);
        });
    }

    /// <summary>Takes in another epoch's quadratic, expanded about this one's Theta.</summary>
    public void Absorb(Epoch other, ParameterBox box)
    {
        TensorPrimitives.Add(Mixture, other.Mixture, Mixture);
        TensorPrimitives.Add(Score, other.Score, Score);
        TensorPrimitives.Add(Information, other.Information, Information);
        TensorPrimitives.Add(Scatter, other.Scatter, Scatter);
        TensorPrimitives.Max(Peak, other.Peak, Peak);
        TensorPrimitives.Add(Innovations.Sums, other.Innovations.Sums, Innovations.Sums);
        double[] offset = box.Difference(other.Theta, theta);
        for (int a = 0; a < offset.Length; a++)
        {
            Score[a] += TensorPrimitives.Dot<double>(other.Information.AsSpan(a * offset.Length, offset.Length), offset);
        }

        Shots += other.Shots;
        WildShots += other.WildShots;
    }

    /// <summary>
    /// The largest share of a parameter's information that one shot holds. A record that nearly annihilates a pure state
    /// puts a narrow dip into the likelihood, whose steep sides look like information and can hide a false maximum.
    /// </summary>
    public double PeakShare(int parameter) =>
        Peak[parameter] > 0 ? Peak[parameter] / Information[parameter * (theta.Length + 1)] : 0;

    /// <summary>Twice the log-likelihood that the quadratic spans between Theta and another point.</summary>
    public double Distance(double[] point, ParameterBox box) => Curvature(box.Difference(point, theta));

    private double Curvature(double[] direction)
    {
        double sum = 0;
        for (int a = 0, p = direction.Length; a < p; a++)
        {
            sum += direction[a] * TensorPrimitives.Dot<double>(Information.AsSpan(a * p, p), direction);
        }

        return sum;
    }

    private double[][] Sums() => [Score, Information, Scatter, Peak, Innovations.Sums];
}
