using OnlineSme.Inference;
using OnlineSme.Likelihood;
using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Simulation;

namespace OnlineSme.Tests.Likelihood;

/// <summary>Simulated shots into a likelihood estimator, with a stand-in for the contrast that the test controls.</summary>
internal sealed class GuidedRun(Model model, double[] truth, ulong seed, Model? source = null)
{
    private static readonly SavedFormat Format = new("TEST", "likelihood", 2);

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
            Estimator.Add(new() { Delivered = _shot, Setting = setting });
            if (Estimator.NeedsContrast)
            {
                Guide();
            }
        }

        return this;
    }

    public LocalFit Fit()
    {
        Guide();
        return Estimator.Fit(includePending: true);
    }

    public byte[] Save() => Format.Write(Estimator.Write);

    public void Restore(byte[] saved) => Estimator = Format.Read(saved, reader =>
    {
        var restored = new LikelihoodEstimator(model);
        restored.Read(reader);
        return restored;
    });

    private void Guide()
    {
        Estimator.Follow(
            new ParameterBox(model.Parameters).Move(Centre, Spread, 1 / Math.Sqrt(Shots)),
            1.0 / Shots * SmallMatrix.Identity(Centre.Length).Scaled(Spread),
            Usable && Shots >= 30);
    }
}
