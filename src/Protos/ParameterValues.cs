namespace OnlineSme.V1;

/// <summary>The numbers of a parameter's estimate, with null for those that are undefined.</summary>
internal static class ParameterValues
{
    /// <summary>The parameters, and then the derived quantities.</summary>
    public static IEnumerable<ParameterEstimate> Quantities(this Estimate estimate) =>
        estimate.Parameters.Concat(estimate.Derived);

    /// <summary>The names of an estimate's <see cref="Quantities"/>.</summary>
    public static string[] QuantityNames(this Experiment experiment) =>
        [.. experiment.Parameters.Select(parameter => parameter.Name), .. experiment.Derived.Select(quantity => quantity.Name)];

    public static double? ValueOrNull(this ParameterEstimate parameter) => parameter.HasValue ? parameter.Value : null;

    public static double? ErrorOrNull(this ParameterEstimate parameter) =>
        parameter.HasStandardError ? parameter.StandardError : null;

    public static double? RateOrNull(this ParameterEstimate parameter) => parameter.HasRate ? parameter.Rate : null;

    public static double? RateErrorOrNull(this ParameterEstimate parameter) =>
        parameter.HasRateError ? parameter.RateError : null;

    /// <summary>The Studentised statistic (estimate - value) / standard error.</summary>
    public static double? Studentise(this ParameterEstimate parameter, double value)
    {
        var statistic = (parameter.ValueOrNull() - value) / parameter.ErrorOrNull();
        return parameter.StandardError > 0 && statistic is { } t && double.IsFinite(t) ? t : null;
    }
}
