using MathNet.Numerics.Statistics;
using OnlineSme.Detection;

namespace OnlineSme.Likelihood;

/// <summary>
/// A better start where a gain is fitted. The mean record fixes a gain only loosely, and at too small a gain every shot
/// looks wild; but the noise level shows it at once.
/// </summary>
internal static class NoiseLevelStart
{
    /// <summary>
    /// Moves the contrast's estimate to the gains that the noise shows, along the directions it is least sure of.
    /// </summary>
    public static double[] From(
        ContrastEstimate contrast, Model model, ParameterBox box, IEnumerable<(int Setting, double[] Samples)> shots)
    {
        int p = box.Count;
        double[] theta = contrast.Theta;
        SmallMatrix covariance = contrast.Covariance ?? SmallMatrix.Identity(p).Scaled(box.Widths);
        var gains = (
            from shot in shots
            group shot.Samples by shot.Setting into setting
            let system = model.Systems[setting.Key]
            from k in Enumerable.Range(0, system.Converters.Length)
            let column = system.Columns[system.Converters[k].Column]
            where model.Record.Kept > 4 && system.IsFitted(column.Gain)
            let lowPass = Detector.Of(column, model.Record, system.SlotsAtStart(theta)).LowPass
            let response = new SampleResponse(system.Converters[k].Path, model.Record, lowPass)
            let level = setting.Select(shot => Gain(shot, k, model.Record, response)).Median()
            select (system.Coefficients, column.Gain, level)).ToList();

        for (int sweep = 0; sweep < 4; sweep++)
        {
            foreach (var (program, slot, level) in gains)
            {
                double[] values = new double[program.Slots], gradients = new double[program.Slots * p];
                program.CreateEvaluator().Evaluate(theta, 0, values, gradients);
                double[] slope = gradients[(slot * p)..((slot + 1) * p)];
                double[] direction = covariance * slope;
                double length =
                    (Math.CopySign(level, values[slot]) - values[slot]) / TensorPrimitives.Dot<double>(direction, slope);
                theta = double.IsFinite(length) ? box.Move(theta, direction, length) : theta;
            }
        }

        return theta;
    }

    // Differences of the nearest samples that a filter leaves apart hold the noise, and little of the signal.
    private static double Gain(double[] shot, int column, RecordFormat record, SampleResponse response)
    {
        double Apart(int lag) => response.Covariance(false, false, 0) - response.Covariance(false, false, lag);
        int lag = Enumerable.Range(1, record.Kept / 2)
            .FirstOrDefault(each => 2 * Apart(each) > response.Covariance(false, false, 0), 1);
        var samples = record.KeptSamples(shot, column);
        double distance = TensorPrimitives.Distance<double>(samples[lag..], samples[..^lag]);
        return Detector.GainFor(distance / Math.Sqrt(2 * (record.Kept - lag) * (Apart(lag) / record.Dt)), record);
    }
}
