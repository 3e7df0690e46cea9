using System.Globalization;

namespace OnlineSme.Tests.Dynamics;

/// <summary>Models with a <c>[spread]</c>.</summary>
internal static class SpreadModels
{
    /// <summary>A Rabi qubit, whose parameters are omega, gamma and width.</summary>
    public static string Rabi(
        string spread = "omega = 'width'",
        string channel = "",
        string record = "dt = 0.25\nsamples = 12",
        string definitions = "",
        string hamiltonian = "omega / 2 * sigmax()",
        string state = "basis(2, 0)",
        double widest = 1) => string.Create(CultureInfo.InvariantCulture, $$"""
        [parameters]
        omega = { min = 1, max = 8 }
        gamma = { min = 0.001, max = 2 }
        width = { min = 0.01, max = {{widest}} }
        [spread]
        {{spread}}
        [system]
        hamiltonian = "{{hamiltonian}}"
        initial_state = "{{state}}"
        [[channels]]
        operator = "sqrt(gamma) * sigmaz()"
        {{channel}}
        [record]
        {{record}}
        [definitions]
        {{definitions}}
        """);

    /// <summary>Free decay, whose signal is sqrt(gamma) exp(-gamma t / 2) cos(omega t), sampled at instants.</summary>
    public static string Ramsey(string spread, double start = 0) => string.Create(CultureInfo.InvariantCulture, $$"""
        [parameters]
        omega = { min = -8, max = 8 }
        gamma = { min = 0.001, max = 2 }
        width = { min = 0, max = 100 }
        [definitions]
        shift = 0
        tilt = 0
        [spread]
        {{spread}}
        [system]
        hamiltonian = "(omega + shift + tilt) / 2 * sigmaz()"
        initial_state = "unit(basis(2, 0) + basis(2, 1))"
        [[channels]]
        operator = "sqrt(gamma) * sigmam()"
        [record]
        dt = 0.05
        samples = 100
        start = {{start}}
        values = "current"
        timing = "start"
        """);
}
