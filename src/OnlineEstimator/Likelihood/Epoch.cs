using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using OnlineSme.Models;

namespace OnlineSme.Likelihood;

/// <summary>
/// The shots that were filtered at one value Theta of the parameters. Near it their log-likelihood is
/// Score . d - d . Information d / 2, with d = theta - Theta. Matrices are p x p, by rows.
/// </summary>
internal sealed class Epoch(double[] theta, int columns)
{
    public double[] Theta => theta;

    public long Shots { get; private set; }

    /// <summary>Shots that the model's noise cannot have produced, and that enter no sum.</summary>
    public long WildShots { get; private set; }

    public double[] Score { get; } = new double[theta.Length];

    public double[] Information { get; } = new double[theta.Length * theta.Length];

    /// <summary>The sum of the outer products of the shots' scores: the meat of the sandwich.</summary>
    public double[] Scatter { get; } = new double[theta.Length * theta.Length];

    /// <summary>For each parameter, the most information that a single shot brought.</summary>
    public double[] Peak { get; } = new double[theta.Length];

    public Innovations Innovations { get; } = new(columns);

    /// <summary>If given, takes each shot's log-likelihood, or NaN for a wild one.</summary>
    public List<double>? LogLikelihoods { get; set; }

    /// <summary>
    /// The length of what the filter finds in a shot: the score, the information's lower triangle, the innovation sums.
    /// </summary>
    public static int FindingsLength(int p, int columns) => p + (p * (p + 1) / 2) + (Innovations.Moments * columns);

    public static Epoch Read(Model model, BinaryReader reader)
    {
        var epoch = new Epoch(reader.ReadDoubles(new double[model.Parameters.Count]), model.Columns.Count)
        {
            Shots = reader.ReadInt64(),
            WildShots = reader.ReadInt64(),
        };
        Array.ForEach(epoch.Sums(), sums => reader.ReadDoubles(sums));
        return epoch;
    }

    public void Write(BinaryWriter writer)
    {
        writer.WriteDoubles(theta);
        writer.Write(Shots);
        writer.Write(WildShots);
        Array.ForEach(Sums(), sums => writer.WriteDoubles(sums));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ReadOnlySpan<double> findings, int bins, double logLikelihood)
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
        Shots++;
    }

    public void AddWild()
    {
        LogLikelihoods?.Add(double.NaN);
        WildShots++;
    }

    /// <summary>Takes in another epoch's quadratic, expanded about this one's Theta.</summary>
    public void Absorb(Epoch other, ParameterBox box)
    {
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
    public double Distance(double[] point, ParameterBox box)
    {
        double[] offset = box.Difference(point, theta);
        double sum = 0;
        for (int a = 0; a < offset.Length; a++)
        {
            sum += offset[a] * TensorPrimitives.Dot<double>(Information.AsSpan(a * offset.Length, offset.Length), offset);
        }

        return sum;
    }

    private double[][] Sums() => [Score, Information, Scatter, Peak, Innovations.Sums];
}
