namespace OnlineSme.V1;

/// <summary>The numbers of a parameter's estimate, with null for those that are undefined.</summary>
internal static class ParameterValues
{
    public static double? ValueOrNull(this ParameterEstimate parameter) => parameter.HasValue ? parameter.Value : null;

    public static double? ErrorOrNull(this ParameterEstimate parameter) =>
        parameter.HasStandardError ? parameter.StandardError : null;

    /// <summary>The Studentised statistic (estimate - value) / standard error.</summary>
    public static double? Studentise(this ParameterEstimate parameter, double value)
    {
        var statistic = (parameter.ValueOrNull() - value) / parameter.ErrorOrNull();
        return parameter.StandardError > 0 && statistic is { } t && double.IsFinite(t) ? t : null;
    }
}
