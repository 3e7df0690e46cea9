using OnlineSme.Contrast;

namespace OnlineSme.Diagnostics;

/// <summary>The covariance of one shot along any directions, as a fit's sandwich would take it.</summary>
internal sealed class DirectionNoise(ContrastFit fit, ModelNoise model)
{
    /// <summary>D Cov(x) D^T for a setting. Null if it must come from the model, and takes too much work.</summary>
    /// <remarks>Outside the basis, measured noise is taken as white.</remarks>
    public SmallMatrix? Along(int setting, AlignedMatrix directions)
    {
        Moments moments = fit.Statistics[setting];
        if (moments.NeedsModelCovariance)
        {
            return model.Along(setting, directions);
        }

        ScoreBasis basis = fit.Tables.Bases[setting];
        int count = directions.Rows;
        AlignedMatrix coordinates = new(count, basis.Size), weighted = new(count, basis.Size);
        SmallMatrix inside = new(count), whole = new(count), projected = new(count);
        basis.Project(directions.View, coordinates);
        MatrixKernels.Multiply(coordinates.View, moments.Scatter.View, weighted.View);
        MatrixKernels.Dots(weighted.View, coordinates.View, inside.Values, count);
        MatrixKernels.Dots(directions.View, directions.View, whole.Values, count);
        MatrixKernels.Dots(coordinates.View, coordinates.View, projected.Values, count);
        return 1.0 / Math.Max(1, moments.Rows - 1) * inside.Add(basis.SquaresPerOutsideDirection(moments), whole - projected);
    }
}
