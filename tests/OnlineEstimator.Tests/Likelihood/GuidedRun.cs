using OnlineSme.Likelihood;
using OnlineSme.Models;
using OnlineSme.Simulation;

namespace OnlineSme.Tests.Likelihood;

/// <summary>Simulated shots into a likelihood estimator, with a stand-in for the contrast that the test controls.</summary>
internal sealed class GuidedRun(Model model, double[] truth, ulong seed, Model? source = null)
{
    private readonly Simulator[] _simulators =
        [.. model.Settings.Select((_, setting) => new Simulator(source ?? model, truth, seed, setting))];
    private readonly double[] _shot = new double[model.ShotLength];

    public LikelihoodEstimator Estimator { get; set; } = new(model);

    public long Shots { get; private set; }

    /// <summary>The stand-in lies one standard error above this point.</summary>
    public double[] Centre { get; set; } = truth;

    /// <summary>Its standard errors times the root of the shots; by default the paper's, relative to the truth.</summary>
    public double[] Spread { get; set; } = [.. truth.Select(value => 1.1 * Math.Abs(value))];

    public bool Usable { get; set; } = true;

    /// <summary>Changes each shot before it is added.</summary>
    public Action<double[]>? Tamper { get; set; }

    public GuidedRun Add(int shots)
    {
        for (int i = 0; i < shots; i++)
        {
            int setting = (int)(Shots++ % _simulators.Length);
            _simulators[setting].Next(_shot);
            Tamper?.Invoke(_shot);
            Estimator.Add(_shot, setting);
            if (Estimator.NeedsGuide)
            {
                Guide();
            }
        }

        return this;
    }

    public LikelihoodResult Fit()
    {
        Guide();
        return Estimator.Result(includePending: true);
    }

    public byte[] Save()
    {
        using var stream = new MemoryStream();
        Estimator.Write(new BinaryWriter(stream));
        return stream.ToArray();
    }

    private void Guide()
    {
        int p = Centre.Length;
        Estimator.Guide(
            new ParameterBox(model.Parameters).Move(Centre, Spread, 1 / Math.Sqrt(Shots)),
            [.. Enumerable.Range(0, p * p).Select(e => e % (p + 1) == 0 ? Spread[e / p] * Spread[e / p] / Shots : 0)],
            Usable && Shots >= 30);
    }
}
