namespace OnlineSme.Contrast;

/// <summary>How much data stands behind a fit.</summary>
/// <param name="Shots">All shots.</param>
/// <param name="ModelShots">Those in settings that take their covariance from the model.</param>
/// <param name="FewestRows">The rows of the smallest setting that has a sandwich, or the largest long if none has.</param>
/// <param name="SmallestSetting">That setting.</param>
/// <param name="ClippedRows">The rows with a sample at an end of its range.</param>
internal readonly record struct SampleSizes(long Shots, long ModelShots, long FewestRows, int SmallestSetting, long ClippedRows)
{
    public CovarianceSource Source =>
        ModelShots == 0 ? CovarianceSource.Sandwich : ModelShots == Shots ? CovarianceSource.Model : CovarianceSource.Mixed;

    public static SampleSizes Of(RecordStatistics statistics)
    {
        var sizes = new SampleSizes(statistics.Shots, 0, long.MaxValue, 0, 0);
        foreach (int setting in statistics.Active)
        {
            Moments moments = statistics[setting];
            sizes = sizes with { ClippedRows = sizes.ClippedRows + moments.ClippedRows };
            if (moments.NeedsModelCovariance)
            {
                sizes = sizes with { ModelShots = sizes.ModelShots + moments.Shots };
            }
            else if (moments.Rows < sizes.FewestRows)
            {
                sizes = sizes with { FewestRows = moments.Rows, SmallestSetting = setting };
            }
        }

        return sizes;
    }
}
