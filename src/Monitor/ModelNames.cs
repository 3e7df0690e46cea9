using OnlineSme.Models;

namespace OnlineSme.Monitoring;

/// <summary>The names that a request may use.</summary>
internal static class ModelNames
{
    /// <summary>Those of the parameters, and then of the derived quantities.</summary>
    public static List<string> QuantityNames(this Model model) =>
        [.. model.Parameters.Select(parameter => parameter.Name), .. model.Derived.Select(quantity => quantity.Name)];
}
